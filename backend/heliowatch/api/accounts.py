"""Routes for signing in, accounts and tokens."""

from fastapi import APIRouter

router = APIRouter()
