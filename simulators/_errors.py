"""What the audit refuses."""


class AuditError(Exception):
    """The audit cannot be run as asked."""
