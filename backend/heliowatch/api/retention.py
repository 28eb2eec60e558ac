"""Routes for how long data is kept."""

from fastapi import APIRouter

router = APIRouter()
