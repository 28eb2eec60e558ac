"""Routes for acceptance tests."""

from fastapi import APIRouter

router = APIRouter()
