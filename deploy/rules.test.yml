rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="kvant"}', values: "1x9 0x5" }
      - { series: kvant_healthy, values: "1 1 0 1 0 0 0" }
      - { series: 'kvant_slack_seconds{instrument="SPYF"}', values: "700 500 500" }
      - { series: 'kvant_rows_out{instrument="SPYF"}', values: "1 0 1" }
      - { series: 'kvant_failures_left{maker="a", instrument="SPYF"}', values: "1 0 0" }
      - { series: 'kvant_voided{maker="a"}', values: "0 0 1" }
      - { series: kvant_failing_routes, values: "0 1x9" }
    alert_rule_test:
      - { eval_time: 9m, alertname: KvantDown }
      - eval_time: 12m
        alertname: KvantDown
        exp_alerts:
          - exp_labels: { severity: critical, job: kvant }
            exp_annotations: { summary: "kvant does not answer" }
      - { eval_time: 3m, alertname: KvantBlind }
      - eval_time: 6m
        alertname: KvantBlind
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "a feed of orders is down, or the journal is not being written" }
      - { eval_time: 0m, alertname: KvantSlackRunningOut }
      - { eval_time: 1m, alertname: KvantSlackRunningOut }
      - eval_time: 2m
        alertname: KvantSlackRunningOut
        exp_alerts:
          - exp_labels: { severity: critical, instrument: SPYF }
            exp_annotations: { summary: "SPYF is out, with under ten minutes of slack" }
      - eval_time: 1m
        alertname: KvantNoFailureLeft
        exp_alerts:
          - exp_labels: { severity: warning, maker: a, instrument: SPYF }
            exp_annotations: { summary: "one more failure of SPYF voids its pay" }
      - { eval_time: 2m, alertname: KvantNoFailureLeft }
      - { eval_time: 4m, alertname: KvantRouteFailing }
      - eval_time: 7m
        alertname: KvantRouteFailing
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "alerts are not getting through" }
