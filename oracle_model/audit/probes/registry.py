"""Every probe by its name, in the order of the report."""

from functools import partial

from oracle_model.audit.probes import bad_answers, round_age
from oracle_model.audit.probes.calendar_buckets import calendar_buckets
from oracle_model.audit.probes.compounding import compounding
from oracle_model.audit.probes.feed_decimals import feed_decimals
from oracle_model.audit.probes.idle_time import idle_time
from oracle_model.audit.probes.input_faults import input_faults
from oracle_model.audit.probes.non_positive_served import non_positive_served
from oracle_model.audit.probes.one_sample import one_sample
from oracle_model.audit.probes.open_price import open_price
from oracle_model.audit.probes.outage import outage
from oracle_model.audit.probes.stale_value import stale_value
from oracle_model.audit.probes.stall import stall
from oracle_model.audit.probes.steady_price import steady_price
from oracle_model.audit.probes.undamped_view import undamped_view
from oracle_model.audit.probes.unset_value import unset_value
from oracle_model.audit.probes.wrap_around import wrap_around
from oracle_model.audit.results import Probe
from oracle_model.inputs.registry import INPUTS

PROBES: dict[str, Probe] = {
    "compounding": compounding,
    "idle-time": idle_time,
    "calendar-buckets": calendar_buckets,
    "outage": outage,
    "unset-value": unset_value,
    "stale-value": stale_value,
    "stale-feed": round_age.stale_feed,
    "future-feed": round_age.future_feed,
    "heartbeat": round_age.heartbeat,
    "zero-accepted": bad_answers.zero_accepted,
    "negative-accepted": bad_answers.negative_accepted,
    # Each kind of input names the probes for its own ways of going wrong.
    **{name: partial(input_faults, name) for kind in INPUTS.values() for name in kind.probes},
    "non-positive-served": non_positive_served,
    "open-price": open_price,
    "steady-price": steady_price,
    "feed-decimals": feed_decimals,
    "stall": stall,
    "wrap-around": wrap_around,
    "undamped-view": undamped_view,
    "one-sample": one_sample,
}
