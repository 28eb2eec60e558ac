"""Routes for exporting."""

from fastapi import APIRouter

router = APIRouter(tags=["exports"], prefix="/plants/{plant}")
