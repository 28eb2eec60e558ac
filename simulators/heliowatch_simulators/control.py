"""The flow controller that holds the outlet temperature."""

from heliowatch.physics.fluids import SOLAR_SALT
from heliowatch_simulators.receiver import FLOW_RANGE_KG_S

_GAIN = 0.4
_RESET_S = 60.0


class FlowController:
    """Feed-forward from the net power, trimmed by a PI loop on the outlet."""

    def __init__(self) -> None:
        self._integral = 0.0

    def flow_kg_s(self, net_power_w: float, t_in_k: float, t_out_k: float, target_k: float, seconds: float) -> float:
        rise_j_kg = float(SOLAR_SALT.enthalpy_j_kg(target_k) - SOLAR_SALT.enthalpy_j_kg(t_in_k))
        error = (t_out_k - target_k) / (target_k - t_in_k)
        wanted = net_power_w / rise_j_kg * (1 + _GAIN * error + self._integral)
        least, most = FLOW_RANGE_KG_S
        if least < wanted < most:  # at a limit the integral would only wind up
            self._integral += _GAIN * error * seconds / _RESET_S
        return min(max(wanted, least), most)
