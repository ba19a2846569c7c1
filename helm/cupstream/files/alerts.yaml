# Prometheus loads this file as it is, with the roles scraped as job "cupstream". The chart narrows that matcher
# to its own release. A partition's series move between workers, so the rules first take them by partition, and
# look two minutes back, which keeps an alert firing through a rebalance.
groups:
  - name: cupstream-deadlines
    rules:
      - alert: CupstreamReconnectionBreached
        expr: sum(max by (partition) (last_over_time(cupstream_open_deadlines{job="cupstream", deadline="reconnection", level="breached"}[2m]))) > 0
        labels: {severity: critical}
        annotations:
          summary: "Supplies that have paid and are still cut, past the limit: {{ $value }}."
          runbook: docs/runbook.md#cupstreamreconnectionbreached
      - alert: CupstreamReconnectionAtRisk
        expr: sum(max by (partition) (last_over_time(cupstream_open_deadlines{job="cupstream", deadline="reconnection", level="at_risk"}[2m]))) > 0
        labels: {severity: critical}
        annotations:
          summary: "Reconnections with under six hours left: {{ $value }}."
          runbook: docs/runbook.md#cupstreamreconnectionatrisk
      - alert: CupstreamDeadlineBreached
        expr: sum by (deadline) (max by (partition, deadline) (last_over_time(cupstream_open_deadlines{job="cupstream", deadline!="reconnection", level="breached"}[2m]))) > 0
        labels: {severity: warning}
        annotations:
          summary: "Open cases past their {{ $labels.deadline }} deadline: {{ $value }}."
          runbook: docs/runbook.md#cupstreamdeadlinebreached
      - alert: CupstreamDeadlineAtRisk
        expr: sum by (deadline) (max by (partition, deadline) (last_over_time(cupstream_open_deadlines{job="cupstream", deadline!="reconnection", level="at_risk"}[2m]))) > 0
        labels: {severity: info}
        annotations:
          summary: "Cases on the last business day of their {{ $labels.deadline }} deadline: {{ $value }}."
          runbook: docs/runbook.md#cupstreamdeadlineatrisk
      - alert: CupstreamLateActivationNotice
        expr: |
          sum(
            max by (partition) (max_over_time(cupstream_deadline_breaches_total{job="cupstream", deadline="activation_notice"}[1h]))
            - min by (partition) (min_over_time(cupstream_deadline_breaches_total{job="cupstream", deadline="activation_notice"}[1h]))
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: "Field work reported too late to tell the retailer in time, in the last hour: {{ $value }}."
          runbook: docs/runbook.md#cupstreamlateactivationnotice

  - name: cupstream-decisions
    rules:
      - alert: CupstreamAnomaly
        expr: |
          sum(
            max by (partition) (max_over_time(cupstream_anomalies_total{job="cupstream"}[1h]))
            - min by (partition) (min_over_time(cupstream_anomalies_total{job="cupstream"}[1h]))
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: "Anomalies for a person to look at, in the last hour: {{ $value }}."
          runbook: docs/runbook.md#cupstreamanomaly
      - alert: CupstreamRuleError
        expr: max by (reason) (last_over_time(cupstream_open_dead_letters{job="cupstream", reason=~"rule_error|intake_error"}[2m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "Inputs that met a bug ({{ $labels.reason }}) and have had no answer: {{ $value }}."
          runbook: docs/runbook.md#cupstreamruleerror
      - alert: CupstreamDeadLetters
        expr: sum(max by (reason) (last_over_time(cupstream_open_dead_letters{job="cupstream", reason!~"rule_error|intake_error"}[2m]))) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Refused inputs that nobody has retried or discarded: {{ $value }}."
          runbook: docs/runbook.md#cupstreamdeadletters
      - alert: CupstreamManyRejections
        expr: |
          sum by (process) (increase(cupstream_messages_total{job="cupstream", outcome="rejected"}[30m]))
            > 0.5 * sum by (process) (increase(cupstream_messages_total{job="cupstream"}[30m]))
          and sum by (process) (increase(cupstream_messages_total{job="cupstream", outcome="rejected"}[30m])) > 50
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Over half of the {{ $labels.process }} messages are being rejected."
          runbook: docs/runbook.md#cupstreammanyrejections

  - name: cupstream-service
    rules:
      - alert: CupstreamRoleUnavailable
        expr: |
          max by (role) (
            cupstream_role_ready{job="cupstream"}
            or 0 * absent(cupstream_role_ready{job="cupstream", role="intake"})
            or 0 * absent(cupstream_role_ready{job="cupstream", role="worker"})
            or 0 * absent(cupstream_role_ready{job="cupstream", role="delivery"})
          ) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No {{ $labels.role }} is ready."
          runbook: docs/runbook.md#cupstreamroleunavailable
      - alert: CupstreamRoleStalled
        expr: max by (instance, role) (cupstream_role_stalled_seconds{job="cupstream"}) > 120
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.role }} on {{ $labels.instance }} makes no progress."
          runbook: docs/runbook.md#cupstreamrolestalled
      - alert: CupstreamForeignRecord
        expr: time() - max by (topic) (max_over_time(cupstream_foreign_record_timestamp_seconds{job="cupstream"}[1h]) > 0) < 3600
        labels: {severity: warning}
        annotations:
          summary: "A record on {{ $labels.topic }} is not cupstream's, and was set aside."
          runbook: docs/runbook.md#cupstreamforeignrecord
      - alert: CupstreamProcessDown
        expr: max by (instance) (up{job="cupstream"}) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          runbook: docs/runbook.md#cupstreamprocessdown
      - alert: CupstreamRestarting
        expr: max by (instance) (changes(process_start_time_seconds{job="cupstream"}[30m])) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting."
          runbook: docs/runbook.md#cupstreamrestarting
      - alert: CupstreamTicksStalled
        expr: min(cupstream_last_tick_age_seconds{job="cupstream"}) > 120
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Time has stopped in the journal, so no timer fires."
          runbook: docs/runbook.md#cupstreamticksstalled
      - alert: CupstreamClockJumped
        expr: max(abs(cupstream_clock_jump_seconds{job="cupstream"})) > 0
        labels: {severity: critical}
        annotations:
          summary: "The intake's clock has jumped, so time is held still and nobody is answered."
          runbook: docs/runbook.md#cupstreamclockjumped
      - alert: CupstreamJournalAhead
        expr: min(cupstream_last_tick_age_seconds{job="cupstream"}) < -60 unless on () max(abs(cupstream_clock_jump_seconds{job="cupstream"})) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The journal is ahead of the clock, so replies are dated in the future and no timer fires."
          runbook: docs/runbook.md#cupstreamjournalahead
      - alert: CupstreamCollectivesWaiting
        expr: max by (partition) (cupstream_oldest_permit_wait_seconds{job="cupstream"}) > 120
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "Members of collectives in partition {{ $labels.partition }} have waited over two minutes."
          runbook: docs/runbook.md#cupstreamcollectiveswaiting
      - alert: CupstreamPartitionWithoutWorker
        expr: max(cupstream_partitions{job="cupstream"}) - (count(count by (partition) (cupstream_partition_clock_age_seconds{job="cupstream"})) or vector(0)) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Partitions that no worker is running: {{ $value }}."
          runbook: docs/runbook.md#cupstreampartitionwithoutworker
      - alert: CupstreamPartitionBehind
        expr: min by (partition) (cupstream_partition_clock_age_seconds{job="cupstream"}) > 300 unless on () min(cupstream_last_tick_age_seconds{job="cupstream"}) > 120
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Partition {{ $labels.partition }} is over five minutes late with its answers and timers."
          runbook: docs/runbook.md#cupstreampartitionbehind
      - alert: CupstreamConsumerLag
        expr: max by (topic) (cupstream_consumer_lag_records{job="cupstream", topic!~"submissions-bulk|invoices"}) > 10000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Over 10,000 records wait in {{ $labels.topic }}."
          runbook: docs/runbook.md#cupstreamconsumerlag
      - alert: CupstreamInboxUnreadable
        expr: max(last_over_time(cupstream_inbox_unreadable_files{job="cupstream"}[2m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Files or folders in the inbox that the intake cannot take: {{ $value }}."
          runbook: docs/runbook.md#cupstreaminboxunreadable
      - alert: CupstreamDeliveryStuck
        expr: max(cupstream_oldest_undelivered_age_seconds{job="cupstream"}) > 300
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "A message has waited over five minutes for its outbox."
          runbook: docs/runbook.md#cupstreamdeliverystuck
      - alert: CupstreamSlowReplies
        expr: histogram_quantile(0.9, sum by (le) (rate(cupstream_receipt_to_delivery_seconds_bucket{job="cupstream", kind="reply"}[10m]))) > 60
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Over a tenth of the replies take more than a minute."
          runbook: docs/runbook.md#cupstreamslowreplies
      - alert: CupstreamTransactionsFailing
        expr: sum by (instance) (increase(cupstream_transaction_failures_total{job="cupstream"}[15m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "Transactions keep failing on {{ $labels.instance }}."
          runbook: docs/runbook.md#cupstreamtransactionsfailing
      - alert: CupstreamRecoveryStalled
        expr: max by (instance) (cupstream_recovery_remaining_records{job="cupstream"} > 0 and changes(cupstream_recovery_remaining_records{job="cupstream"}[5m]) == 0)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has stopped restoring its state."
          runbook: docs/runbook.md#cupstreamrecoverystalled
      - alert: CupstreamApiErrors
        expr: sum(rate(cupstream_http_requests_total{job="cupstream", status="5xx"}[10m])) > 0.05 * sum(rate(cupstream_http_requests_total{job="cupstream"}[10m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over one API request in twenty fails."
          runbook: docs/runbook.md#cupstreamapierrors
      - alert: CupstreamViewFailing
        expr: max by (instance) (cupstream_view_failing{job="cupstream"}) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The view of {{ $labels.instance }} is damaged, full or out of reach."
          runbook: docs/runbook.md#cupstreamviewfailing
      - alert: CupstreamViewBehind
        expr: max by (instance) (cupstream_view_age_seconds{job="cupstream"}) > 300 unless on () min(cupstream_last_tick_age_seconds{job="cupstream"}) > 120
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The lists of {{ $labels.instance }} are over five minutes old."
          runbook: docs/runbook.md#cupstreamviewbehind
