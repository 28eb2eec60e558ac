"""The route for Prometheus, which lies outside the versioned API."""

from fastapi import APIRouter

router = APIRouter()
