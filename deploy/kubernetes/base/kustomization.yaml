# Needs two Secrets: `graphkin` (store, api-keys) and `graphkin-tls` (ca.crt, tls.crt, tls.key). See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [coordinator.yaml, shard-service.yaml, a, b, redis.yaml, network-policy.yaml]
labels:
  - pairs: {app.kubernetes.io/name: graphkin}
    includeSelectors: true
