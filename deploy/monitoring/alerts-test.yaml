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

  - name: a pod vanishes with its series, and is still missed two days later
    interval: 1m
    input_series:
      - {series: 'graphkin_shard_up{instance="c", address="s:1"}', values: 1x9 stale}
      - {series: 'graphkin_slot_replicas_min{instance="c"}', values: 2x9 1x2900 2x10}
    alert_rule_test:
      - {eval_time: 9m, alertname: GraphkinReplicasMissing, exp_alerts: []}
      - {eval_time: 16m, alertname: GraphkinShardDown, exp_alerts: []}
      - eval_time: 16m
        alertname: GraphkinReplicasMissing
        exp_alerts: &one_left
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The live replicas of some slot are down to 1. See graphkin status."}
      - {eval_time: 2d, alertname: GraphkinReplicasMissing, exp_alerts: *one_left}
      - {eval_time: 2915m, alertname: GraphkinReplicasMissing, exp_alerts: []}

  - name: one coordinator has never seen the second replica
    interval: 1m
    input_series:
      - {series: 'graphkin_slot_replicas_min{instance="c"}', values: 2x10}
      - {series: 'graphkin_slot_replicas_min{instance="d"}', values: 1x10}
    alert_rule_test:
      - {eval_time: 6m, alertname: GraphkinReplicasMissing, exp_alerts: *one_left}

  - name: a pod crashes again and again
    interval: 1m
    input_series:
      - {series: 'graphkin_slot_replicas_min{instance="c"}', values: 1 1 1 2 1 1 1 2 1 1 1 2}
    alert_rule_test:
      - {eval_time: 10m, alertname: GraphkinReplicasMissing, exp_alerts: *one_left}

  - name: a quick restart, and a third set that comes and goes
    interval: 1m
    input_series:
      - {series: 'graphkin_slot_replicas_min{instance="c"}', values: 2 1 1 2x5 3x10 2x20}
    alert_rule_test:
      - {eval_time: 4m, alertname: GraphkinReplicasMissing, exp_alerts: []}
      - {eval_time: 6m, alertname: GraphkinReplicasMissing, exp_alerts: []}
      - {eval_time: 35m, alertname: GraphkinReplicasMissing, exp_alerts: []}

  - name: the coordinators vanish one by one, and later the shards
    interval: 1m
    input_series:
      - {series: 'graphkin_slots_uncovered{instance="c"}', values: 0x4 stale}
      - {series: 'graphkin_slots_uncovered{instance="d"}', values: 0x14 stale}
      - {series: 'graphkin_shard_lag_seconds{instance="s"}', values: 0x4 stale}
      - {series: 'graphkin_shard_lag_seconds{instance="t"}', values: 0x24 stale}
    alert_rule_test:
      - {eval_time: 14m, alertname: GraphkinCoordinatorsAbsent, exp_alerts: []}
      - eval_time: 18m
        alertname: GraphkinCoordinatorsAbsent
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No coordinator reports metrics: all are down, or none is scraped."}
      - {eval_time: 24m, alertname: GraphkinShardsAbsent, exp_alerts: []}
      - eval_time: 28m
        alertname: GraphkinShardsAbsent
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No shard reports metrics: all are down, or none is scraped."}

  - name: two replicas cannot index one collection, until its graph is deleted
    interval: 1m
    input_series:
      - {series: 'graphkin_shard_index_problems{instance="s", uid="bad"}', values: 0x4 1x10 0x5}
      - {series: 'graphkin_shard_index_problems{instance="t", uid="bad"}', values: 0x4 2x10 0x5}
      - {series: 'graphkin_shard_index_problems{instance="s", uid="good"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 4m, alertname: GraphkinIndexProblems, exp_alerts: []}
      - eval_time: 12m
        alertname: GraphkinIndexProblems
        exp_alerts:
          - exp_labels: {severity: warning, uid: bad}
            exp_annotations: {summary: "An index of the collection bad is missing or leaves a graph out. See graphkin status."}
      - {eval_time: 18m, alertname: GraphkinIndexProblems, exp_alerts: []}
