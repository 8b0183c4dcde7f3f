groups:
  - name: graphkin
    rules:
      - alert: GraphkinSlotsUncovered
        expr: max(graphkin_slots_uncovered) > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No live shard holds some slots, so searches fail. See graphkin status."}
      # A pod that dies leaves DNS, and takes its series along, so only a count shows it. The count is held against a stated
      # number (see one-replica.yaml): held against its own past, the alert would end once the loss was old enough.
      # The window bridges the moments in which a crashing pod is up.
      - alert: GraphkinReplicasMissing
        expr: min(min_over_time(graphkin_slot_replicas_min[2m])) < (max(graphkin:replicas_wanted) or vector(2))
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The live replicas of some slot are down to {{ $value }}. See graphkin status."}
      - alert: GraphkinCoordinatorsAbsent
        expr: absent(graphkin_slots_uncovered)
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No coordinator reports metrics: all are down, or none is scraped."}
      - alert: GraphkinShardsAbsent
        expr: absent(graphkin_shard_lag_seconds)
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No shard reports metrics: all are down, or none is scraped."}
      - alert: GraphkinIndexProblems
        expr: max by (uid) (graphkin_shard_index_problems) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "An index of the collection {{ $labels.uid }} is missing or leaves a graph out. See graphkin status."}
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
        annotations: {summary: "Shards cannot read or write Redis; their logs say why. Answers are not affected."}
