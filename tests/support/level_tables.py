"""The reference levels as tables of ready-averaged levels."""


def stated_levels(rows, **more):
    return [
        {"flow": row.flow_kg_s, "t_in": row.t_in_c, "t_out": row.t_out_c, "flux": row.flux_kw_m2 * 1e3, **more}
        for row in rows
    ]


def levels_csv(rows):
    lines = [f"{row.t_in_c},{row.t_out_c},{row.flux_kw_m2},{row.flow_kg_s},{row.wall_c}" for row in rows]
    return "\n".join(["Inlet [°C],Outlet [°C],Flux [kW/m2],Flow [kg/s],Max wall [°C]", *lines, ""])
