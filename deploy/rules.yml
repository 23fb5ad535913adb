groups:
  - name: kvant
    rules:
      - alert: KvantDown
        expr: up{job="kvant"} == 0 or absent(up{job="kvant"})
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "kvant does not answer" }
      - alert: KvantBlind
        expr: kvant_healthy == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "a feed of orders is down, or the journal is not being written" }
      - alert: KvantSlackRunningOut
        expr: kvant_slack_seconds < 600 and kvant_rows_out > 0
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instrument }} is out, with under ten minutes of slack" }
      - alert: KvantNoFailureLeft
        expr: kvant_failures_left == 0 unless on (instance, maker, program, account) kvant_voided == 1
        labels: { severity: warning }
        annotations: { summary: "one more failure of {{ $labels.instrument }} voids its pay" }
      - alert: KvantRouteFailing
        expr: kvant_failing_routes > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "alerts are not getting through" }
