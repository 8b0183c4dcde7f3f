# One of two whole copies of the index.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../shard-set]
nameSuffix: -b
labels:
  - pairs: {graphkin/set: b}
    includeSelectors: true
patches:
  - target: {kind: StatefulSet}
    patch: |
      - op: replace
        path: /spec/template/spec/affinity/podAntiAffinity/requiredDuringSchedulingIgnoredDuringExecution/0/labelSelector/matchExpressions/0/values
        value: [b]
