"""Which antennas may share a site. The evaluator compiles this same function."""


def may_share_site(
    both_directive: bool, one_deg: int, other_deg: int, min_angle_deg: int, as_built: bool
) -> bool:
    """For two antennas with these azimuths. Two that are both aimed `as_built` may be any angle apart."""
    apart_deg = abs(one_deg - other_deg)
    return both_directive and (as_built or min(apart_deg, 360 - apart_deg) >= min_angle_deg)
