"""The checks that span the tables of a plant file. Each raises ValueError with the key and what was expected."""

import math
from typing import TYPE_CHECKING

from heliowatch.plant.field import Runs
from heliowatch.plant.methods import OF_TROUGHS_ONLY, REQUIRED_OF_TOWERS, PowerOn, Steadiness
from heliowatch.plant.receiver import CylinderReceiver
from heliowatch.plant.tags import FLUID_ROLES, Role

if TYPE_CHECKING:
    from heliowatch.plant.schema import Plant

_OF_TOWERS = (Role.FLUX, Role.T_WALL)
_OF_TROUGHS = (Role.INCIDENCE, Role.TRACKING, Role.PARASITIC)
_FOR_RADIOMETERS = ("flux_ratio_percent", "radiometer_offset_kw_m2")
_FOR_WALL = ("emittance_percent", "area_percent", "t_amb_k", "convection_percent")


def check_kind(plant: "Plant") -> None:
    """A table of the other kind would be ignored, which is worse than a mistake."""
    of_towers = {
        "receiver": plant.stated_receiver,
        "tubes": plant.tubes,
        "limits": plant.limits,
        "camera": plant.camera,
        "steady": plant.stated_steady != Steadiness(),
        "power_on": plant.power_on != PowerOn(),
    }
    of_troughs = {"field": plant.field, "runs": plant.runs != Runs()}
    tower = plant.kind == "tower"
    other, tables, roles = ("trough", of_troughs, _OF_TROUGHS) if tower else ("tower", of_towers, _OF_TOWERS)
    keys = [key for key, given in tables.items() if given]
    keys += [f'tags.{name}.role = "{role}"' for role in roles for name in plant.tags_for(role)]
    if keys:
        raise ValueError(f'{keys[0]}: this is only for a plant with kind = "{other}", and this one is a {plant.kind}')
    if (plant.stated_receiver if tower else plant.field) is None:
        raise ValueError(f"{'receiver' if tower else 'field'}: this key is required")


def check_tags(plant: "Plant") -> None:
    needed = [*FLUID_ROLES, *([Role.T_AMB] if plant.measures_wall else []), *([Role.DNI] if plant.field else [])]
    for role in needed:
        if not plant.tags_for(role):
            raise ValueError(f'tags: expected a tag with role = "{role}"')
    period = f"{'runs' if plant.field else 'steady'}.duration_s ({plant.period_s} s)"
    for name, tag in plant.tags.items():
        if tag.role in plant.judged_roles and tag.max_age_s > plant.period_s / 2:
            raise ValueError(
                f"tags.{name}.max_age_s: expected at most half of {period}, "
                "or one held sample could pass for a steady period"
            )
        if tag.volumetric and plant.loop.properties.density is None:
            raise ValueError(f"loop.fluid.density: required, because tags.{name} is a volumetric flow")
    if plant.averaging.window_s > plant.period_s:
        raise ValueError(
            f"averaging.window_s: expected at most {period}, so that a value called steady holds only steady data"
        )


def check_circuits(plant: "Plant") -> None:
    """Each circuit needs its own flow, and temperatures that are its own or that all share."""
    routes = list(plant.tubes.routes) if plant.tubes else []
    for name, tag in plant.tags.items():
        if tag.circuit and plant.kind == "tower" and tag.circuit not in routes:
            paths = ", ".join(routes) or "and there is no such table"
            raise ValueError(f"tags.{name}.circuit: expected a path of [tubes] ({paths}), got {tag.circuit!r}")
    for role in FLUID_ROLES:
        groups = {plant.tags[names[0]].circuit: names for names in plant.groups(role)}
        if role is Role.FLOW and (flows := max(groups.values(), key=len))[1:]:
            raise ValueError(
                f'tags: expected one tag with role = "flow", or one for each circuit, got {", ".join(flows)}'
            )
        if None in groups and len(groups) > 1:
            raise ValueError(
                f"tags.{groups[None][0]}.circuit: required, because other tags of its role have one. "
                'To store the tag without using it, give it role = "other"'
            )
        if (None not in groups or role is Role.FLOW) and (bare := [c for c in plant.circuits if c not in groups]):
            raise ValueError(f'tags: expected a tag with role = "{role}" and circuit = "{bare[0]}"')


def check_tower(plant: "Plant") -> None:
    receiver, stated, wall_tags = plant.receiver, plant.uncertainty, plant.tags_for(Role.T_WALL)
    if plant.measures_wall and receiver.fixed_convection_w_m2k is None and not plant.tags_for(Role.WIND):
        raise ValueError('tags: expected a tag with role = "wind", or receiver.fixed_convection_w_m2k')
    width_m, height_m = receiver.width_m, receiver.height_m
    for name, tag in plant.tags.items():
        if tag.position_m and not (0 <= tag.position_m[0] <= width_m and 0 <= tag.position_m[1] <= height_m):
            raise ValueError(f"tags.{name}.position_m: expected [x, y] from [0, 0] to [{width_m:g}, {height_m:g}]")
    plant.uncertainty.require(REQUIRED_OF_TOWERS, "is a tower")
    if unused := [key for key in OF_TROUGHS_ONLY if getattr(stated, key) is not None]:
        raise ValueError(
            f"uncertainty.{unused[0]}: enters no result of a tower. Remove it; an error of density belongs in "
            "flow_percent, and one of heat capacity in heat_capacity_percent"
        )
    needed = (
        *(_FOR_RADIOMETERS if plant.tags_for(Role.FLUX) else ()),
        *(_FOR_WALL if plant.measures_wall else ()),
        *(["ir_temperature_k"] if plant.camera else []),
        *(["wall_temperature_k"] if wall_tags else []),
    )
    plant.uncertainty.require(needed, "has radiometers or a camera" + (" or wall thermocouples" if wall_tags else ""))
    if wall_tags and plant.camera and (stated.wall_temperature_k or 0) < (stated.ir_temperature_k or 0):
        raise ValueError(
            "uncertainty.wall_temperature_k: expected at least ir_temperature_k, because a few thermocouples "
            "know the irradiated face less well than the camera that they stand in for"
        )
    if plant.steady.max_level_s < 2 * plant.steady.duration_s:
        raise ValueError("steady.max_level_s: expected at least twice steady.duration_s")


def check_tubes(plant: "Plant", outer_diameter_m: float) -> None:
    receiver, fluid = plant.receiver, plant.loop.properties
    if isinstance(receiver, CylinderReceiver) and not math.isclose(receiver.tube_diameter_m, outer_diameter_m):
        raise ValueError(
            f"receiver.tube_diameter_m: expected the same as tubes.outer_diameter_m ({outer_diameter_m:g}), "
            f"got {receiver.tube_diameter_m:g}"
        )
    if None in (fluid.density, fluid.viscosity, fluid.conductivity):
        raise ValueError(
            f"loop.fluid: [tubes] needs density, viscosity and conductivity, and not all are known of {fluid.name}. "
            "State them in [loop.fluid]"
        )
    if fluid.density_range_c[0] > fluid.range_c[0] or fluid.density_range_c[1] < fluid.range_c[1]:
        raise ValueError("loop.fluid.density: with [tubes], expected it over the whole range of the other properties")


def check_trough(plant: "Plant") -> None:
    if not (plant.tags_for(Role.INCIDENCE) or plant.knows_sun):
        raise ValueError(
            'tags: expected a tag with role = "incidence", or else site.latitude_deg, site.longitude_deg and '
            "field.axis_azimuth_deg to compute the angle from"
        )
    tracking = plant.tags_for(Role.TRACKING)
    for name in tracking:
        if plant.tags[name].tracks == "share" and len(tracking) > 1:
            raise ValueError(f"tags.{name}.unit: several tracking tags are added up, so expected m2 or collectors")
        if plant.tags[name].tracks == "collectors" and plant.solar_field.collectors is None:
            raise ValueError(f"field.collectors: required, because tags.{name} counts collectors")
    plant.uncertainty.require(("dni_percent", "area_percent"), "is a trough field")
    if any(tag.volumetric for tag in plant.tags.values()):
        plant.uncertainty.require(("density_percent",), "has a volumetric flowmeter")
    if plant.tags_for(Role.INCIDENCE):
        plant.uncertainty.require(("incidence_deg",), "measures the incidence angle")
    if plant.tags_for(Role.PARASITIC):
        plant.uncertainty.require(("parasitic_percent",), "measures parasitic power")
