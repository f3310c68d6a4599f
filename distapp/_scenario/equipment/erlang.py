"""The Erlang B formula: the traffic that a group of channels can be offered."""


def blocking_rate(channels: int, offered_erl: float) -> float:
    rate = 1.0
    for channel in range(1, channels + 1):
        rate = offered_erl * rate / (channel + offered_erl * rate)
    return rate


def erlang_b_capacity_erl(channels: int, blocking: float) -> float:
    """The offered traffic at which the share `blocking` of calls finds every channel busy."""
    from scipy.optimize import brentq  # slow to import, and most scenarios give no channels

    # The carried traffic, offered * (1 - blocking), is always less than the channels.
    most_erl = channels / (1 - blocking)
    return float(brentq(lambda offered_erl: blocking_rate(channels, offered_erl) - blocking, 0, most_erl))
