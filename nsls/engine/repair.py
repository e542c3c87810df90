"""What happens to a value that leaves its bounds."""

from nsls.base.compiling import inline

REPAIRS = ("clip", "redraw", "random")
CLIP, REDRAW, RANDOM = range(len(REPAIRS))


@inline
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline
def repaired(rule: int, value: float, parent: float, low: float, high: float, draw: float) -> float:
    """The bound itself, a value between it and the parent's, or one anywhere in the range."""
    bound = clip(value, low, high)
    if rule == CLIP or bound == value:
        return bound
    if rule == REDRAW:
        return clip(bound + draw * (parent - bound), low, high)
    return clip(low + draw * (high - low), low, high)
