# Anyone may reach a coordinator, and the metrics. Only coordinators reach shards, and only shards reach Redis.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: graphkin-coordinator}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/component: coordinator}}
  ingress:
    - ports: [{port: 7460}, {port: 9464}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: graphkin-shards}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/component: shard}}
  ingress:
    - from: [{podSelector: {matchLabels: {app.kubernetes.io/component: coordinator}}}]
      ports: [{port: 7461}]
    - ports: [{port: 9464}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: graphkin-redis}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/component: redis}}
  ingress:
    - from: [{podSelector: {matchLabels: {app.kubernetes.io/component: shard}}}]
      ports: [{port: 6379}]
