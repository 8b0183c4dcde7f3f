groups:
  - name: graphkin
    rules:
      - alert: GraphkinSlotsUncovered
        expr: max(graphkin_slots_uncovered) > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No live shard holds some slots, so searches fail. See graphkin status."}
      - alert: GraphkinShardDown
        expr: max by (address) (graphkin_shard_up) == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "No coordinator reaches the shard {{ $labels.address }}."}
      - alert: GraphkinShardBehind
        expr: graphkin_shard_lag_seconds > 60
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The shard {{ $labels.instance }} cannot keep up with the store."}
      - alert: GraphkinCallsFailing
        expr: sum(rate(graphkin_rpc_total{code=~"INTERNAL|UNAVAILABLE"}[5m])) > 0.01 * sum(rate(graphkin_rpc_total[5m]))
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Over 1% of calls fail. The logs tell whether it is the store or a shard."}
      - alert: GraphkinOverloaded
        expr: sum by (instance) (rate(graphkin_rpc_total{code="RESOURCE_EXHAUSTED"}[5m])) > 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} refuses calls. Add coordinators or replicas."}
      - alert: GraphkinRedisFailing
        expr: sum(rate(graphkin_redis_errors_total[5m])) > 0
        for: 15m
        labels: {severity: info}
        annotations: {summary: "Shards are working without Redis. Answers are not affected."}
