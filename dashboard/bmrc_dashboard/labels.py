"""The words for the codes that travel in messages."""

from bmrc_dashboard.i18n import N_

STATES = {
    "unacknowledged": N_("Unacknowledged"),
    "acknowledged": N_("Acknowledged"),
    "returned": N_("Returned to normal"),
    "shelved": N_("Shelved"),
    "out_of_service": N_("Out of service"),
    "closed": N_("Closed"),
}
SEVERITIES = {"high": N_("Urgent"), "medium": N_("Warning"), "low": N_("Advisory")}
KINDS = {
    "open_circuit": N_("Open circuit"),
    "intermittent": N_("Intermittent contact"),
    "stray_current": N_("Stray current"),
    "refused": N_("Route refused"),
    "low_battery": N_("Low battery"),
    "monitor_fault": N_("Monitor fault"),
    "undetermined": N_("Place not found"),
    "out_of_limits": N_("Out of limits"),
    "track_circuit": N_("Track circuit fault"),
    "warning": N_("Early warning"),
}
DATA_STATES = {
    "live": N_("Live"),
    "partial": N_("Incomplete"),
    "stale": N_("Out of date"),
    "unknown": N_("Never heard"),
    "broker_lost": N_("No broker"),
}
SOURCE_STATES = {
    "live": N_("Running"),
    "silent": N_("Silent"),
    "stopped": N_("Stopped"),
    "lost": N_("Link lost"),
    "unknown": N_("Not heard"),
}
SERVICES = {"diagnosis": N_("Diagnosis"), "journal": N_("Journal"), "alerts": N_("Alerts")}
ATTEMPTS = {"setting": N_("Being set"), "set": N_("Route is set"), "failed": N_("Did not set")}
STEPS = {
    "carried": N_("picked up"),
    "due": N_("awaited"),
    "dead": N_("no current"),
    "later": N_("not yet due"),
}
SENSOR_FAULTS = {
    "rail": N_("Output at its limit"),
    "noisy": N_("Noisy"),
    "adc": N_("ADC fault"),
    "drift": N_("Zero drift"),
}
SELF_TESTS = {"passed": N_("Passed"), "unproven": N_("Unproven"), "failed": N_("Not passed")}
SCAN_FAULTS = {
    "stuck_high": N_("output stuck high"),
    "stuck_low": N_("output stuck low"),
    "address_line": N_("address line"),
    "pole_line": N_("pole line"),
    "test_address": N_("test address"),
}
DELIVERIES = {"queued": N_("Queued"), "sent": N_("Sent"), "failed": N_("Not delivered")}
BANDS = {
    "low": N_("Below its limit"),
    "warn_low": N_("Near its lower limit"),
    "normal": N_("Normal"),
    "warn_high": N_("Near its upper limit"),
    "high": N_("Above its limit"),
}
