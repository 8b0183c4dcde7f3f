# promtool test rules one-replica-test.yaml
rule_files: [one-replica.yaml, alerts.yaml]
tests:
  - name: one replica is enough, and none is not
    interval: 1m
    input_series:
      - {series: 'graphkin_slot_replicas_min{instance="c"}', values: 1x30 0x10}
    alert_rule_test:
      - {eval_time: 30m, alertname: GraphkinReplicasMissing, exp_alerts: []}
      - eval_time: 40m
        alertname: GraphkinReplicasMissing
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The live replicas of some slot are down to 0. See graphkin status."}
