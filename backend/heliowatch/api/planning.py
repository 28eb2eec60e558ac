"""Routes for planning a test. They store nothing."""

import asyncio

from fastapi import APIRouter

from heliowatch.analysis.planning.plan import make_plan
from heliowatch.api.context import Now, ThePlant
from heliowatch.api.schemas.planning import Plan, PlanInputs, PlanRequest

router = APIRouter(tags=["planning"], prefix="/plants/{plant}/plan")


@router.get("/inputs")
async def plan_inputs(stored: ThePlant, now: Now) -> PlanInputs:
    """What a plan starts from: default conditions, the plant's limits and its instruments."""
    stored.plant.require("tower", "Planning a test")
    return await asyncio.to_thread(PlanInputs.of, stored.plant, now)


@router.post("")
async def plan_test(stored: ThePlant, now: Now, asked: PlanRequest) -> Plan:
    """Flux levels within the plant's limits, each method's U95 on them, and what would improve it most.

    A request that cannot be run gets 422, naming the limit that forbids it and temperatures that would work.
    """
    stored.plant.require("tower", "Planning a test")
    return Plan.of(await asyncio.to_thread(make_plan, stored.plant, asked.for_analysis(now)))
