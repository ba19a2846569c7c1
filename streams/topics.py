"""The topics' names, without the configured prefix. The embedded log uses the same ones."""

JOURNAL = "journal"
SUBMISSIONS = "submissions"
BULK = "submissions-bulk"  # Invoices and register rows, which wait behind the rest.
BACK_OFFICE = "back-office"  # Plain JSON events from the distributor's own systems.
REPLIES = "replies"
INVOICES = "invoices"
RESENT_REPLIES = "resent-replies"
RESENT_INVOICES = "resent-invoices"
DELIVERIES = "deliveries"
ORDERS = "orders"
BILLING = "billing"
READING_REQUESTS = "reading-requests"
CONSUMER_NOTICES = "consumer-notices"
ALERTS = "alerts"
CASES = "cases"
POINTS = "points"
DEAD_LETTERS = "dead-letters"
ACTIVITY = "activity"
TO_CONVERT, CONVERTED = "to-convert", "converted"  # Only with `kafka.converters`.
COMPACTED = (CASES, POINTS, ORDERS, DEAD_LETTERS)  # These keep each key's latest value. The others expire.


def received(process: str) -> str:
    return f"in.{process.lower()}"
