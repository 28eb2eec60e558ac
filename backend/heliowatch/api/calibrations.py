"""Routes for calibration records."""

from fastapi import APIRouter

router = APIRouter(tags=["calibrations"], prefix="/plants/{plant}")
