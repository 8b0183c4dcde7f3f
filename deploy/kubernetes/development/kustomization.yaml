# For a cluster on a laptop: one node, its own PostgreSQL, well-known secrets, and no TLS.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, postgres.yaml]
secretGenerator:
  - name: graphkin
    literals:
      - store=postgresql://graphkin:development@graphkin-postgres:5432/graphkin
      - password=development
      - api-keys=write development-key-0123456789
  - name: graphkin-tls
    literals: [unused=true]
patches:
  - target: {kind: StatefulSet, name: graphkin-shard-.*}
    patch: |
      apiVersion: apps/v1
      kind: StatefulSet
      metadata: {name: any}
      spec:
        template:
          spec:
            affinity: {$patch: delete}
            initContainers: [{name: kernels, imagePullPolicy: IfNotPresent}]
            containers:
              - name: shard
                imagePullPolicy: IfNotPresent
                resources: {requests: {cpu: 100m, memory: 512Mi}}
                env:
                  - {name: GRAPHKIN_TLS_CERT, $patch: delete}
                  - {name: GRAPHKIN_TLS_KEY, $patch: delete}
                  - {name: GRAPHKIN_CLIENT_CA, $patch: delete}
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: graphkin-coordinator}
      spec:
        template:
          spec:
            containers:
              - name: coordinator
                imagePullPolicy: IfNotPresent
                resources: {requests: {cpu: 100m, memory: 256Mi}}
                env:
                  - {name: GRAPHKIN_TLS_CERT, $patch: delete}
                  - {name: GRAPHKIN_TLS_KEY, $patch: delete}
                  - {name: GRAPHKIN_SHARD_CA, $patch: delete}
                  - {name: GRAPHKIN_SHARD_CERT, $patch: delete}
                  - {name: GRAPHKIN_SHARD_KEY, $patch: delete}
