"""Routes for named tests."""

from fastapi import APIRouter

router = APIRouter(tags=["tests"], prefix="/plants/{plant}")
