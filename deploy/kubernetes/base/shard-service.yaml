# One name for the ready shards of both sets.
apiVersion: v1
kind: Service
metadata: {name: graphkin-shards}
spec:
  clusterIP: None
  selector: {app.kubernetes.io/component: shard}
  ports: [{name: grpc, port: 7461}, {name: metrics, port: 9464}]
---
# One budget over both sets: with one for each, both replicas of a slot could be evicted together.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: graphkin-shards}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/component: shard}
