apiVersion: apps/v1
kind: Deployment
metadata: {name: graphkin-coordinator}
spec:
  selector:
    matchLabels: {app.kubernetes.io/component: coordinator}
  template:
    metadata:
      labels: {app.kubernetes.io/component: coordinator}
    spec:
      # Otherwise each Service would set variables such as GRAPHKIN_PORT, which the servers take for flags.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 60
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: keys, secret: {secretName: graphkin, items: [{key: api-keys, path: api-keys}]}}
        - {name: tls, secret: {secretName: graphkin-tls}}
        - {name: tmp, emptyDir: {}}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: {app.kubernetes.io/component: coordinator}}
      containers:
        - name: coordinator
          image: graphkin
          command: [graphkin-coordinator]
          env:
            - name: GRAPHKIN_STORE
              valueFrom: {secretKeyRef: {name: graphkin, key: store}}
            - {name: GRAPHKIN_HOST, value: 0.0.0.0}
            - {name: GRAPHKIN_PORT, value: "7460"}
            - {name: GRAPHKIN_HEALTH_PORT, value: "7470"}
            - {name: GRAPHKIN_METRICS_PORT, value: "9464"}
            - {name: GRAPHKIN_API_KEYS, value: /etc/graphkin/keys/api-keys}
            - {name: GRAPHKIN_TLS_CERT, value: /etc/graphkin/tls/tls.crt}
            - {name: GRAPHKIN_TLS_KEY, value: /etc/graphkin/tls/tls.key}
            - {name: GRAPHKIN_SHARDS, value: "graphkin-shards:7461"}
            - {name: GRAPHKIN_SHARD_CA, value: /etc/graphkin/tls/ca.crt}
            - {name: GRAPHKIN_SHARD_CERT, value: /etc/graphkin/tls/tls.crt}
            - {name: GRAPHKIN_SHARD_KEY, value: /etc/graphkin/tls/tls.key}
          ports:
            - {name: grpc, containerPort: 7460}
            - {name: health, containerPort: 7470}
            - {name: metrics, containerPort: 9464}
          readinessProbe: {grpc: {port: 7470}, periodSeconds: 2, timeoutSeconds: 2}
          livenessProbe: {grpc: {port: 7470}, periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          # Serve on until the Service has stopped sending calls here.
          lifecycle: {preStop: {exec: {command: [sleep, "5"]}}}
          resources: {requests: {cpu: "1", memory: 512Mi}, limits: {memory: 2Gi}}
          volumeMounts:
            - {name: keys, mountPath: /etc/graphkin/keys, readOnly: true}
            - {name: tls, mountPath: /etc/graphkin/tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
---
apiVersion: v1
kind: Service
metadata: {name: graphkin}
spec:
  selector: {app.kubernetes.io/component: coordinator}
  ports: [{name: grpc, port: 7460}, {name: metrics, port: 9464}]
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: graphkin-coordinator}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: graphkin-coordinator}
  minReplicas: 2
  maxReplicas: 5 # each may hold 16 connections to PostgreSQL
  metrics:
    - type: Resource
      resource: {name: cpu, target: {type: Utilization, averageUtilization: 60}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: graphkin-coordinator}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/component: coordinator}
