"""The flow controller that holds an outlet temperature."""

from dataclasses import dataclass

from heliowatch.physics.fluids import Fluid

_GAIN = 0.4
_TRIMMING_BAND = 0.05
_MOST_COOLING_K = 12.0


@dataclass
class FlowController:
    """Feed-forward from the net power, trimmed by a PI loop on the outlet.

    Without sun it keeps enough flowing that the fluid cools only a little on its way.
    """

    fluid: Fluid
    least_kg_s: float
    most_kg_s: float
    reset_s: float = 60.0
    _integral: float = 0.0

    def flow_kg_s(self, net_power_w: float, t_in_k: float, t_out_k: float, target_k: float, seconds: float) -> float:
        if net_power_w < 0:
            return self._limited(-net_power_w / float(self.fluid.heat_capacity_j_kgk(t_in_k)) / _MOST_COOLING_K)
        rise_j_kg = float(self.fluid.rise_j_kg(t_in_k, target_k))
        error = (t_out_k - target_k) / (target_k - t_in_k)
        wanted = net_power_w / rise_j_kg * (1 + _GAIN * error + self._integral)
        # At a limit, or while cold tubes warm up, the integral would only wind up.
        if self.least_kg_s < wanted < self.most_kg_s and abs(error) < _TRIMMING_BAND:
            self._integral += _GAIN * error * seconds / self.reset_s
        return self._limited(wanted)

    def _limited(self, flow_kg_s: float) -> float:
        return min(max(flow_kg_s, self.least_kg_s), self.most_kg_s)
