# promtool test rules alerts-test.yaml
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'graphkin_slots_uncovered{instance="c"}', values: 0 0 2048x10}
      - {series: 'graphkin_shard_up{instance="c", address="s:1"}', values: 1 1 0x10}
      - {series: 'graphkin_shard_up{instance="c", address="s:2"}', values: 1x12}
    alert_rule_test:
      - {eval_time: 1m, alertname: GraphkinSlotsUncovered, exp_alerts: []}
      - eval_time: 4m
        alertname: GraphkinSlotsUncovered
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No live shard holds some slots, so searches fail. See graphkin status."}
      - eval_time: 8m
        alertname: GraphkinShardDown
        exp_alerts:
          - exp_labels: {severity: warning, address: "s:1"}
            exp_annotations: {summary: "No coordinator reaches the shard s:1."}
