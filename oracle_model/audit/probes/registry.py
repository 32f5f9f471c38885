"""Every probe by its name, in the order of the report."""

from functools import partial

from oracle_model.audit.probes import bad_answers, endurance, round_age
from oracle_model.audit.probes.between_updates import between_updates
from oracle_model.audit.probes.calendar_buckets import calendar_buckets
from oracle_model.audit.probes.compounding import compounding
from oracle_model.audit.probes.fallback import fallback
from oracle_model.audit.probes.feed_decimals import feed_decimals
from oracle_model.audit.probes.idle_time import idle_time
from oracle_model.audit.probes.input_faults import input_faults
from oracle_model.audit.probes.lasting_jump import lasting_jump
from oracle_model.audit.probes.non_positive_served import non_positive_served
from oracle_model.audit.probes.older_report import older_report
from oracle_model.audit.probes.one_sample import one_sample
from oracle_model.audit.probes.open_price import open_price
from oracle_model.audit.probes.other_reader import other_reader
from oracle_model.audit.probes.outage import outage
from oracle_model.audit.probes.setters import setters
from oracle_model.audit.probes.stale_value import stale_value
from oracle_model.audit.probes.stall import stall
from oracle_model.audit.probes.steady_price import steady_price
from oracle_model.audit.probes.undamped_view import undamped_view
from oracle_model.audit.probes.unset_value import unset_value
from oracle_model.audit.probes.view_lag import view_lag
from oracle_model.audit.probes.wrap_around import wrap_around
from oracle_model.audit.results import Probe, Severity
from oracle_model.inputs.registry import INPUTS

HIGH, MEDIUM, LOW = Severity.HIGH, Severity.MEDIUM, Severity.LOW

PROBES: dict[str, tuple[Probe, Severity]] = {
    "compounding": (compounding, HIGH),
    "idle-time": (idle_time, MEDIUM),
    "calendar-buckets": (calendar_buckets, MEDIUM),
    "outage": (outage, MEDIUM),
    "unset-value": (unset_value, MEDIUM),
    "stale-value": (stale_value, MEDIUM),
    "view-lag": (view_lag, HIGH),
    "between-updates": (between_updates, HIGH),
    "stale-feed": (round_age.stale_feed, MEDIUM),
    "future-feed": (round_age.future_feed, LOW),
    "heartbeat": (round_age.heartbeat, MEDIUM),
    "zero-accepted": (bad_answers.zero_accepted, MEDIUM),
    "negative-accepted": (bad_answers.negative_accepted, MEDIUM),
    # Each kind of input names the probes for its own ways of going wrong.
    **{
        name: (partial(input_faults, name), MEDIUM)
        for kind in INPUTS.values()
        for name in kind.probes
    },
    "fallback": (fallback, MEDIUM),
    "older-report": (older_report, MEDIUM),
    "non-positive-served": (non_positive_served, HIGH),
    "open-price": (open_price, HIGH),
    "other-reader": (other_reader, HIGH),
    "setters": (setters, MEDIUM),
    "steady-price": (steady_price, HIGH),
    "feed-decimals": (feed_decimals, MEDIUM),
    "stall": (stall, LOW),
    "lasting-jump": (lasting_jump, MEDIUM),
    "wrap-around": (wrap_around, MEDIUM),
    "flood": (endurance.flood, HIGH),
    "top-price": (endurance.top_price, LOW),
    "time-wrap": (endurance.time_wrap, LOW),
    "undamped-view": (undamped_view, HIGH),
    "one-sample": (one_sample, HIGH),
}
"""Each with the severity of its hazard."""
