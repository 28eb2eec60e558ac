"""Routes for alarms."""

from fastapi import APIRouter

router = APIRouter()
