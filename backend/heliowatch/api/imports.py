"""Routes for importing files."""

from fastapi import APIRouter

router = APIRouter(tags=["imports"], prefix="/plants/{plant}")
