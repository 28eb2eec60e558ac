"""Routes for a solar field's test runs."""

from fastapi import APIRouter

router = APIRouter()
