"""Routes for planning a test."""

from fastapi import APIRouter

router = APIRouter(tags=["planning"], prefix="/plants/{plant}")
