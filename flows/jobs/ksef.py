"""The jobs that deal with KSeF. Each one's steps are in delivery/ksef/."""

from taryfa.flows.delivery.ksef.collecting import ksef_status
from taryfa.flows.delivery.ksef.recording import ksef_record
from taryfa.flows.delivery.ksef.sending import ksef_send

__all__ = ["ksef_record", "ksef_send", "ksef_status"]
