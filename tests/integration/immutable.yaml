# From the released manifests. Kubernetes refuses to apply a change to any of this, so it must stay as it is.
graphkin-coordinator:
  selector:
    matchLabels:
      app.kubernetes.io/component: coordinator
      app.kubernetes.io/name: graphkin
graphkin-redis:
  selector:
    matchLabels:
      app.kubernetes.io/component: redis
      app.kubernetes.io/name: graphkin
graphkin-shard-a:
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/component: shard
      app.kubernetes.io/name: graphkin
      graphkin/set: a
  serviceName: graphkin-shards
  volumeClaimTemplates:
  - metadata:
      labels:
        app.kubernetes.io/name: graphkin
        graphkin/set: a
      name: state
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: 10Gi
graphkin-shard-b:
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/component: shard
      app.kubernetes.io/name: graphkin
      graphkin/set: b
  serviceName: graphkin-shards
  volumeClaimTemplates:
  - metadata:
      labels:
        app.kubernetes.io/name: graphkin
        graphkin/set: b
      name: state
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: 10Gi
