# promtool test rules tests/monitoring/alert_cases.yaml
rule_files: [../../helm/cupstream/files/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: CupstreamReconnectionBreached fires through a rebalance, and counts a moved partition once
    interval: 1m
    input_series:
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="reconnection", level="breached"}', values: '1x3 stale'}
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="b", partition="0", deadline="reconnection", level="breached"}', values: '_x4 1x5'}
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="1", deadline="reconnection", level="breached"}', values: '2x3 stale'}
    alert_rule_test:
      - eval_time: 5m
        alertname: CupstreamReconnectionBreached
        exp_alerts:
          - exp_labels: {severity: "critical"}
            exp_annotations: {summary: "Supplies that have paid and are still cut, past the limit: 3.", runbook: "docs/runbook.md#cupstreamreconnectionbreached"}
  - name: CupstreamReconnectionBreached is silent once the supply is back
    interval: 1m
    input_series:
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="reconnection", level="breached"}', values: '1x3 0x5'}
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="field_work", level="breached"}', values: '1x9'}
    alert_rule_test:
      - {eval_time: 5m, alertname: CupstreamReconnectionBreached, exp_alerts: []}

  - name: CupstreamReconnectionAtRisk fires at once
    interval: 1m
    input_series:
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="reconnection", level="at_risk"}', values: '0x4 1x5'}
    alert_rule_test:
      - eval_time: 5m
        alertname: CupstreamReconnectionAtRisk
        exp_alerts:
          - exp_labels: {severity: "critical"}
            exp_annotations: {summary: "Reconnections with under six hours left: 1.", runbook: "docs/runbook.md#cupstreamreconnectionatrisk"}
  - name: CupstreamReconnectionAtRisk is silent while there is time
    interval: 1m
    input_series:
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="reconnection", level="at_risk"}', values: '0x9'}
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="reconnection", level="running"}', values: '4x9'}
    alert_rule_test:
      - {eval_time: 5m, alertname: CupstreamReconnectionAtRisk, exp_alerts: []}

  - name: CupstreamDeadlineBreached fires with the sum of the workers
    interval: 1m
    input_series:
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="answer", level="breached"}', values: '0 1x9'}
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="b", partition="1", deadline="answer", level="breached"}', values: '2x9'}
    alert_rule_test:
      - eval_time: 5m
        alertname: CupstreamDeadlineBreached
        exp_alerts:
          - exp_labels: {severity: "warning", deadline: "answer"}
            exp_annotations: {summary: "Open cases past their answer deadline: 3.", runbook: "docs/runbook.md#cupstreamdeadlinebreached"}
  - name: CupstreamDeadlineBreached is silent for one that is only at risk, or has its own alert
    interval: 1m
    input_series:
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="answer", level="breached"}', values: '0x9'}
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="answer", level="at_risk"}', values: '1x9'}
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="reconnection", level="breached"}', values: '1x9'}
    alert_rule_test:
      - {eval_time: 5m, alertname: CupstreamDeadlineBreached, exp_alerts: []}

  - name: CupstreamDeadlineAtRisk fires on the last day
    interval: 1m
    input_series:
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="field_work", level="at_risk"}', values: '0 2x9'}
    alert_rule_test:
      - eval_time: 5m
        alertname: CupstreamDeadlineAtRisk
        exp_alerts:
          - exp_labels: {severity: "info", deadline: "field_work"}
            exp_annotations: {summary: "Cases on the last business day of their field_work deadline: 2.", runbook: "docs/runbook.md#cupstreamdeadlineatrisk"}
  - name: CupstreamDeadlineAtRisk is silent before it
    interval: 1m
    input_series:
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="field_work", level="at_risk"}', values: '0x9'}
      - {series: 'cupstream_open_deadlines{job="cupstream", instance="a", partition="0", deadline="field_work", level="running"}', values: '2x9'}
    alert_rule_test:
      - {eval_time: 5m, alertname: CupstreamDeadlineAtRisk, exp_alerts: []}

  - name: CupstreamLateActivationNotice fires on a new one
    interval: 1m
    input_series:
      - {series: 'cupstream_deadline_breaches_total{job="cupstream", instance="a", partition="0", deadline="activation_notice"}', values: '3x5 4x9'}
    alert_rule_test:
      - eval_time: 10m
        alertname: CupstreamLateActivationNotice
        exp_alerts:
          - exp_labels: {severity: "warning"}
            exp_annotations: {summary: "Field work reported too late to tell the retailer in time, in the last hour: 1.", runbook: "docs/runbook.md#cupstreamlateactivationnotice"}
  - name: CupstreamLateActivationNotice is silent for old ones, and other deadlines
    interval: 1m
    input_series:
      - {series: 'cupstream_deadline_breaches_total{job="cupstream", instance="a", partition="0", deadline="activation_notice"}', values: '3x15'}
      - {series: 'cupstream_deadline_breaches_total{job="cupstream", instance="a", partition="0", deadline="answer"}', values: '0+1x15'}
    alert_rule_test:
      - {eval_time: 10m, alertname: CupstreamLateActivationNotice, exp_alerts: []}

  - name: CupstreamAnomaly fires for one that came before a new worker's first scrape
    interval: 1m
    input_series:
      - {series: 'cupstream_anomalies_total{job="cupstream", instance="a", partition="0"}', values: '7x5 stale'}
      - {series: 'cupstream_anomalies_total{job="cupstream", instance="b", partition="0"}', values: '_x7 8x9'}
    alert_rule_test:
      - eval_time: 10m
        alertname: CupstreamAnomaly
        exp_alerts:
          - exp_labels: {severity: "warning"}
            exp_annotations: {summary: "Anomalies for a person to look at, in the last hour: 1.", runbook: "docs/runbook.md#cupstreamanomaly"}
  - name: CupstreamAnomaly is silent when a partition only moves
    interval: 1m
    input_series:
      - {series: 'cupstream_anomalies_total{job="cupstream", instance="a", partition="0"}', values: '7x5 stale'}
      - {series: 'cupstream_anomalies_total{job="cupstream", instance="b", partition="0"}', values: '_x7 7x9'}
    alert_rule_test:
      - {eval_time: 10m, alertname: CupstreamAnomaly, exp_alerts: []}

  - name: CupstreamRuleError fires at once
    interval: 1m
    input_series:
      - {series: 'cupstream_open_dead_letters{job="cupstream", instance="a", reason="rule_error"}', values: '0x4 1x5'}
    alert_rule_test:
      - eval_time: 5m
        alertname: CupstreamRuleError
        exp_alerts:
          - exp_labels: {severity: "critical", reason: "rule_error"}
            exp_annotations: {summary: "Inputs that met a bug (rule_error) and have had no answer: 1.", runbook: "docs/runbook.md#cupstreamruleerror"}
  - name: CupstreamRuleError is silent for a sender's fault
    interval: 1m
    input_series:
      - {series: 'cupstream_open_dead_letters{job="cupstream", instance="a", reason="rule_error"}', values: '0x9'}
      - {series: 'cupstream_open_dead_letters{job="cupstream", instance="a", reason="invalid"}', values: '5x9'}
    alert_rule_test:
      - {eval_time: 5m, alertname: CupstreamRuleError, exp_alerts: []}

  - name: CupstreamDeadLetters fires after an hour
    interval: 1m
    input_series:
      - {series: 'cupstream_open_dead_letters{job="cupstream", instance="a", reason="invalid"}', values: '2x70'}
      - {series: 'cupstream_open_dead_letters{job="cupstream", instance="a", reason="malformed"}', values: '1x70'}
    alert_rule_test:
      - eval_time: 65m
        alertname: CupstreamDeadLetters
        exp_alerts:
          - exp_labels: {severity: "warning"}
            exp_annotations: {summary: "Refused inputs that nobody has retried or discarded: 3.", runbook: "docs/runbook.md#cupstreamdeadletters"}
  - name: CupstreamDeadLetters is silent if they are dealt with in time
    interval: 1m
    input_series:
      - {series: 'cupstream_open_dead_letters{job="cupstream", instance="a", reason="invalid"}', values: '0x20 2x30 0x20'}
      - {series: 'cupstream_open_dead_letters{job="cupstream", instance="a", reason="rule_error"}', values: '1x70'}
    alert_rule_test:
      - {eval_time: 65m, alertname: CupstreamDeadLetters, exp_alerts: []}

  - name: CupstreamManyRejections fires when most are rejected
    interval: 1m
    input_series:
      - {series: 'cupstream_messages_total{job="cupstream", instance="a", process="C1", step="01", outcome="rejected"}', values: '0+10x45'}
      - {series: 'cupstream_messages_total{job="cupstream", instance="a", process="C1", step="01", outcome="processed"}', values: '0+2x45'}
    alert_rule_test:
      - eval_time: 40m
        alertname: CupstreamManyRejections
        exp_alerts:
          - exp_labels: {severity: "warning", process: "C1"}
            exp_annotations: {summary: "Over half of the C1 messages are being rejected.", runbook: "docs/runbook.md#cupstreammanyrejections"}
  - name: CupstreamManyRejections is silent on a handful
    interval: 1m
    input_series:
      - {series: 'cupstream_messages_total{job="cupstream", instance="a", process="C1", step="01", outcome="rejected"}', values: '0+1x45'}
      - {series: 'cupstream_messages_total{job="cupstream", instance="a", process="C1", step="01", outcome="processed"}', values: '0x45'}
    alert_rule_test:
      - {eval_time: 40m, alertname: CupstreamManyRejections, exp_alerts: []}

  - name: CupstreamRoleUnavailable fires for a role that was never started
    interval: 1m
    input_series:
      - {series: 'cupstream_role_ready{job="cupstream", instance="a", role="intake"}', values: '1x15'}
      - {series: 'cupstream_role_ready{job="cupstream", instance="a", role="worker"}', values: '1x15'}
    alert_rule_test:
      - eval_time: 10m
        alertname: CupstreamRoleUnavailable
        exp_alerts:
          - exp_labels: {severity: "critical", role: "delivery"}
            exp_annotations: {summary: "No delivery is ready.", runbook: "docs/runbook.md#cupstreamroleunavailable"}
  - name: CupstreamRoleUnavailable is silent while one worker is ready, and with no API
    interval: 1m
    input_series:
      - {series: 'cupstream_role_ready{job="cupstream", instance="a", role="intake"}', values: '1x15'}
      - {series: 'cupstream_role_ready{job="cupstream", instance="a", role="delivery"}', values: '1x15'}
      - {series: 'cupstream_role_ready{job="cupstream", instance="a", role="worker"}', values: '0x15'}
      - {series: 'cupstream_role_ready{job="cupstream", instance="b", role="worker"}', values: '1x15'}
    alert_rule_test:
      - {eval_time: 10m, alertname: CupstreamRoleUnavailable, exp_alerts: []}

  - name: CupstreamProcessDown fires after five minutes
    interval: 1m
    input_series:
      - {series: 'up{job="cupstream", instance="a"}', values: '1 0x15'}
    alert_rule_test:
      - eval_time: 10m
        alertname: CupstreamProcessDown
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a does not answer.", runbook: "docs/runbook.md#cupstreamprocessdown"}
  - name: CupstreamProcessDown is silent during a restart
    interval: 1m
    input_series:
      - {series: 'up{job="cupstream", instance="a"}', values: '1x8 0 0 1x5'}
    alert_rule_test:
      - {eval_time: 10m, alertname: CupstreamProcessDown, exp_alerts: []}

  - name: CupstreamRestarting fires on the third restart
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="cupstream", instance="a"}', values: '1x2 120x2 300x2 500x5'}
    alert_rule_test:
      - eval_time: 10m
        alertname: CupstreamRestarting
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a keeps restarting.", runbook: "docs/runbook.md#cupstreamrestarting"}
  - name: CupstreamRestarting is silent on one
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="cupstream", instance="a"}', values: '1x5 300x9'}
    alert_rule_test:
      - {eval_time: 10m, alertname: CupstreamRestarting, exp_alerts: []}

  - name: CupstreamTicksStalled fires when the age only grows
    interval: 1m
    input_series:
      - {series: 'cupstream_last_tick_age_seconds{job="cupstream", instance="a"}', values: '5+60x15'}
    alert_rule_test:
      - eval_time: 10m
        alertname: CupstreamTicksStalled
        exp_alerts:
          - exp_labels: {severity: "critical"}
            exp_annotations: {summary: "Time has stopped in the journal, so no timer fires.", runbook: "docs/runbook.md#cupstreamticksstalled"}
  - name: CupstreamTicksStalled is silent while ticks flow
    interval: 1m
    input_series:
      - {series: 'cupstream_last_tick_age_seconds{job="cupstream", instance="a"}', values: '6x15'}
    alert_rule_test:
      - {eval_time: 10m, alertname: CupstreamTicksStalled, exp_alerts: []}

  - name: CupstreamClockJumped fires on a jump, even backwards
    interval: 1m
    input_series:
      - {series: 'cupstream_clock_jump_seconds{job="cupstream", instance="a"}', values: '0 0 -31536000x13'}
    alert_rule_test:
      - eval_time: 10m
        alertname: CupstreamClockJumped
        exp_alerts:
          - exp_labels: {severity: "critical"}
            exp_annotations: {summary: "The intake's clock has jumped, so time is held still and nobody is answered.", runbook: "docs/runbook.md#cupstreamclockjumped"}
  - name: CupstreamClockJumped is silent with none
    interval: 1m
    input_series:
      - {series: 'cupstream_clock_jump_seconds{job="cupstream", instance="a"}', values: '0x15'}
    alert_rule_test:
      - {eval_time: 10m, alertname: CupstreamClockJumped, exp_alerts: []}

  - name: CupstreamJournalAhead fires when the last tick is in the future
    interval: 1m
    input_series:
      - {series: 'cupstream_last_tick_age_seconds{job="cupstream", instance="a"}', values: '-7200+60x15'}
    alert_rule_test:
      - eval_time: 10m
        alertname: CupstreamJournalAhead
        exp_alerts:
          - exp_labels: {severity: "critical"}
            exp_annotations: {summary: "The journal is ahead of the clock, so replies are dated in the future and no timer fires.", runbook: "docs/runbook.md#cupstreamjournalahead"}
  - name: CupstreamJournalAhead is silent on a small correction
    interval: 1m
    input_series:
      - {series: 'cupstream_last_tick_age_seconds{job="cupstream", instance="a"}', values: '-2x15'}
    alert_rule_test:
      - {eval_time: 10m, alertname: CupstreamJournalAhead, exp_alerts: []}

  - name: CupstreamCollectivesWaiting fires when the wait only grows
    interval: 1m
    input_series:
      - {series: 'cupstream_oldest_permit_wait_seconds{job="cupstream", instance="a", partition="3"}', values: '0+60x15'}
    alert_rule_test:
      - eval_time: 10m
        alertname: CupstreamCollectivesWaiting
        exp_alerts:
          - exp_labels: {severity: "critical", partition: "3"}
            exp_annotations: {summary: "Members of collectives in partition 3 have waited over two minutes.", runbook: "docs/runbook.md#cupstreamcollectiveswaiting"}
  - name: CupstreamCollectivesWaiting is silent on a passing wait
    interval: 1m
    input_series:
      - {series: 'cupstream_oldest_permit_wait_seconds{job="cupstream", instance="a", partition="3"}', values: '0 1 0 200 0 2x10'}
    alert_rule_test:
      - {eval_time: 3m, alertname: CupstreamCollectivesWaiting, exp_alerts: []}

  - name: CupstreamPartitionWithoutWorker fires even if two workers claim another
    interval: 1m
    input_series:
      - {series: 'cupstream_partitions{job="cupstream", instance="a"}', values: '2x20'}
      - {series: 'cupstream_partition_clock_age_seconds{job="cupstream", instance="a", partition="0"}', values: '5x20'}
      - {series: 'cupstream_partition_clock_age_seconds{job="cupstream", instance="b", partition="0"}', values: '5x20'}
    alert_rule_test:
      - eval_time: 15m
        alertname: CupstreamPartitionWithoutWorker
        exp_alerts:
          - exp_labels: {severity: "critical"}
            exp_annotations: {summary: "Partitions that no worker is running: 1.", runbook: "docs/runbook.md#cupstreampartitionwithoutworker"}
  - name: CupstreamPartitionWithoutWorker is silent when each has one
    interval: 1m
    input_series:
      - {series: 'cupstream_partitions{job="cupstream", instance="a"}', values: '2x20'}
      - {series: 'cupstream_partition_clock_age_seconds{job="cupstream", instance="a", partition="0"}', values: '5x20'}
      - {series: 'cupstream_partition_clock_age_seconds{job="cupstream", instance="b", partition="1"}', values: '5x20'}
    alert_rule_test:
      - {eval_time: 15m, alertname: CupstreamPartitionWithoutWorker, exp_alerts: []}

  - name: CupstreamPartitionBehind fires for the one that is behind
    interval: 1m
    input_series:
      - {series: 'cupstream_last_tick_age_seconds{job="cupstream", instance="a"}', values: '5x20'}
      - {series: 'cupstream_partition_clock_age_seconds{job="cupstream", instance="a", partition="0"}', values: '5x20'}
      - {series: 'cupstream_partition_clock_age_seconds{job="cupstream", instance="a", partition="1"}', values: '5+60x20'}
    alert_rule_test:
      - eval_time: 15m
        alertname: CupstreamPartitionBehind
        exp_alerts:
          - exp_labels: {severity: "critical", partition: "1"}
            exp_annotations: {summary: "Partition 1 is over five minutes late with its answers and timers.", runbook: "docs/runbook.md#cupstreampartitionbehind"}
  - name: CupstreamPartitionBehind is silent when the ticks are to blame
    interval: 1m
    input_series:
      - {series: 'cupstream_last_tick_age_seconds{job="cupstream", instance="a"}', values: '5+60x20'}
      - {series: 'cupstream_partition_clock_age_seconds{job="cupstream", instance="a", partition="1"}', values: '5+60x20'}
    alert_rule_test:
      - {eval_time: 15m, alertname: CupstreamPartitionBehind, exp_alerts: []}

  - name: CupstreamConsumerLag fires on a lasting backlog
    interval: 1m
    input_series:
      - {series: 'cupstream_consumer_lag_records{job="cupstream", instance="a", topic="journal"}', values: '20000x25'}
    alert_rule_test:
      - eval_time: 20m
        alertname: CupstreamConsumerLag
        exp_alerts:
          - exp_labels: {severity: "warning", topic: "journal"}
            exp_annotations: {summary: "Over 10,000 records wait in journal.", runbook: "docs/runbook.md#cupstreamconsumerlag"}
  - name: CupstreamConsumerLag is silent on a night's invoices
    interval: 1m
    input_series:
      - {series: 'cupstream_consumer_lag_records{job="cupstream", instance="a", topic="submissions-bulk"}', values: '400000x25'}
      - {series: 'cupstream_consumer_lag_records{job="cupstream", instance="a", topic="journal"}', values: '300x25'}
    alert_rule_test:
      - {eval_time: 20m, alertname: CupstreamConsumerLag, exp_alerts: []}

  - name: CupstreamInboxUnreadable fires on a file that stays, and is silent on one that is soon mended
    interval: 1m
    input_series:
      - {series: 'cupstream_inbox_unreadable_files{job="cupstream", instance="a"}', values: '1 1 0x7 2x10'}
    alert_rule_test:
      - {eval_time: 8m, alertname: CupstreamInboxUnreadable, exp_alerts: []}
      - eval_time: 18m
        alertname: CupstreamInboxUnreadable
        exp_alerts:
          - exp_labels: {severity: "critical"}
            exp_annotations: {summary: "Files or folders in the inbox that the intake cannot take: 2.", runbook: "docs/runbook.md#cupstreaminboxunreadable"}

  - name: CupstreamDeliveryStuck fires when a message only ages
    interval: 1m
    input_series:
      - {series: 'cupstream_oldest_undelivered_age_seconds{job="cupstream", instance="a"}', values: '0+60x20'}
    alert_rule_test:
      - eval_time: 15m
        alertname: CupstreamDeliveryStuck
        exp_alerts:
          - exp_labels: {severity: "critical"}
            exp_annotations: {summary: "A message has waited over five minutes for its outbox.", runbook: "docs/runbook.md#cupstreamdeliverystuck"}
  - name: CupstreamDeliveryStuck is silent on a short hold-up
    interval: 1m
    input_series:
      - {series: 'cupstream_oldest_undelivered_age_seconds{job="cupstream", instance="a"}', values: '0x12 60+60x5'}
    alert_rule_test:
      - {eval_time: 15m, alertname: CupstreamDeliveryStuck, exp_alerts: []}

  - name: CupstreamSlowReplies fires when half are slow
    interval: 1m
    input_series:
      - {series: 'cupstream_receipt_to_delivery_seconds_bucket{job="cupstream", instance="a", kind="reply", le="60.0"}', values: '0+5x35'}
      - {series: 'cupstream_receipt_to_delivery_seconds_bucket{job="cupstream", instance="a", kind="reply", le="300.0"}', values: '0+10x35'}
      - {series: 'cupstream_receipt_to_delivery_seconds_bucket{job="cupstream", instance="a", kind="reply", le="+Inf"}', values: '0+10x35'}
    alert_rule_test:
      - eval_time: 30m
        alertname: CupstreamSlowReplies
        exp_alerts:
          - exp_labels: {severity: "warning"}
            exp_annotations: {summary: "Over a tenth of the replies take more than a minute.", runbook: "docs/runbook.md#cupstreamslowreplies"}
  - name: CupstreamSlowReplies is silent when a few are
    interval: 1m
    input_series:
      - {series: 'cupstream_receipt_to_delivery_seconds_bucket{job="cupstream", instance="a", kind="reply", le="60.0"}', values: '0+98x35'}
      - {series: 'cupstream_receipt_to_delivery_seconds_bucket{job="cupstream", instance="a", kind="reply", le="300.0"}', values: '0+100x35'}
      - {series: 'cupstream_receipt_to_delivery_seconds_bucket{job="cupstream", instance="a", kind="reply", le="+Inf"}', values: '0+100x35'}
    alert_rule_test:
      - {eval_time: 30m, alertname: CupstreamSlowReplies, exp_alerts: []}

  - name: CupstreamTransactionsFailing fires when they go on failing
    interval: 1m
    input_series:
      - {series: 'cupstream_transaction_failures_total{job="cupstream", instance="a"}', values: '0+1x20'}
    alert_rule_test:
      - eval_time: 15m
        alertname: CupstreamTransactionsFailing
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "Transactions keep failing on a.", runbook: "docs/runbook.md#cupstreamtransactionsfailing"}
  - name: CupstreamTransactionsFailing is silent on one
    interval: 1m
    input_series:
      - {series: 'cupstream_transaction_failures_total{job="cupstream", instance="a"}', values: '0x9 1x9'}
    alert_rule_test:
      - {eval_time: 15m, alertname: CupstreamTransactionsFailing, exp_alerts: []}

  - name: CupstreamRoleStalled fires before the liveness probe fails
    interval: 1m
    input_series:
      - {series: 'cupstream_role_stalled_seconds{job="cupstream", instance="a", role="worker"}', values: '0+60x5'}
      - {series: 'cupstream_role_stalled_seconds{job="cupstream", instance="a", role="intake"}', values: '0x5'}
    alert_rule_test:
      - eval_time: 4m
        alertname: CupstreamRoleStalled
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a", role: "worker"}
            exp_annotations: {summary: "The worker on a makes no progress.", runbook: "docs/runbook.md#cupstreamrolestalled"}
  - name: CupstreamRoleStalled is silent through a broker's failover
    interval: 1m
    input_series:
      - {series: 'cupstream_role_stalled_seconds{job="cupstream", instance="a", role="worker"}', values: '0 25 25 0 0'}
    alert_rule_test:
      - {eval_time: 2m, alertname: CupstreamRoleStalled, exp_alerts: []}

  - name: CupstreamForeignRecord fires for an hour, through a restart
    interval: 1m
    input_series:
      - {series: 'cupstream_foreign_record_timestamp_seconds{job="cupstream", topic="journal"}', values: '0x4 290x5 0x70'}
    alert_rule_test:
      - {eval_time: 3m, alertname: CupstreamForeignRecord, exp_alerts: []}
      - eval_time: 30m
        alertname: CupstreamForeignRecord
        exp_alerts:
          - exp_labels: {severity: "warning", topic: "journal"}
            exp_annotations: {summary: "A record on journal is not cupstream's, and was set aside.", runbook: "docs/runbook.md#cupstreamforeignrecord"}
      - {eval_time: 66m, alertname: CupstreamForeignRecord, exp_alerts: []}

  - name: CupstreamRecoveryStalled fires when nothing is restored
    interval: 1m
    input_series:
      - {series: 'cupstream_recovery_remaining_records{job="cupstream", instance="a"}', values: '9000 8000x20'}
    alert_rule_test:
      - eval_time: 15m
        alertname: CupstreamRecoveryStalled
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a"}
            exp_annotations: {summary: "a has stopped restoring its state.", runbook: "docs/runbook.md#cupstreamrecoverystalled"}
  - name: CupstreamRecoveryStalled is silent while it advances, or is over
    interval: 1m
    input_series:
      - {series: 'cupstream_recovery_remaining_records{job="cupstream", instance="a"}', values: '900000-1000x20'}
      - {series: 'cupstream_recovery_remaining_records{job="cupstream", instance="b"}', values: '0x20'}
    alert_rule_test:
      - {eval_time: 15m, alertname: CupstreamRecoveryStalled, exp_alerts: []}

  - name: CupstreamApiErrors fires when a tenth fail
    interval: 1m
    input_series:
      - {series: 'cupstream_http_requests_total{job="cupstream", instance="a", status="5xx"}', values: '0+1x25'}
      - {series: 'cupstream_http_requests_total{job="cupstream", instance="a", status="2xx"}', values: '0+9x25'}
    alert_rule_test:
      - eval_time: 20m
        alertname: CupstreamApiErrors
        exp_alerts:
          - exp_labels: {severity: "warning"}
            exp_annotations: {summary: "Over one API request in twenty fails.", runbook: "docs/runbook.md#cupstreamapierrors"}
  - name: CupstreamApiErrors is silent on callers' own faults
    interval: 1m
    input_series:
      - {series: 'cupstream_http_requests_total{job="cupstream", instance="a", status="5xx"}', values: '0x25'}
      - {series: 'cupstream_http_requests_total{job="cupstream", instance="a", status="4xx"}', values: '0+9x25'}
    alert_rule_test:
      - {eval_time: 20m, alertname: CupstreamApiErrors, exp_alerts: []}

  - name: CupstreamViewFailing fires for the replica whose view fails
    interval: 1m
    input_series:
      - {series: 'cupstream_view_failing{job="cupstream", instance="a"}', values: '1x10'}
      - {series: 'cupstream_view_failing{job="cupstream", instance="b"}', values: '0x10'}
    alert_rule_test:
      - eval_time: 6m
        alertname: CupstreamViewFailing
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a"}
            exp_annotations: {summary: "The view of a is damaged, full or out of reach.", runbook: "docs/runbook.md#cupstreamviewfailing"}
  - name: CupstreamViewFailing is silent while PostgreSQL restarts
    interval: 1m
    input_series:
      - {series: 'cupstream_view_failing{job="cupstream", instance="a"}', values: '0 1 1 1 0x10'}
    alert_rule_test:
      - {eval_time: 7m, alertname: CupstreamViewFailing, exp_alerts: []}

  - name: CupstreamViewBehind fires for the replica that is behind
    interval: 1m
    input_series:
      - {series: 'cupstream_view_age_seconds{job="cupstream", instance="a"}', values: '5+60x30'}
      - {series: 'cupstream_view_age_seconds{job="cupstream", instance="b"}', values: '5x30'}
    alert_rule_test:
      - eval_time: 25m
        alertname: CupstreamViewBehind
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "The lists of a are over five minutes old.", runbook: "docs/runbook.md#cupstreamviewbehind"}
  - name: CupstreamViewBehind is silent when the ticks are to blame
    interval: 1m
    input_series:
      - {series: 'cupstream_view_age_seconds{job="cupstream", instance="a"}', values: '5+60x30'}
      - {series: 'cupstream_last_tick_age_seconds{job="cupstream", instance="b"}', values: '5+60x30'}
    alert_rule_test:
      - {eval_time: 25m, alertname: CupstreamViewBehind, exp_alerts: []}
