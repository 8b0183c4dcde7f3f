apiVersion: apps/v1
kind: StatefulSet
metadata: {name: graphkin-shard}
spec:
  replicas: 2 # must equal GRAPHKIN_SHARD_COUNT
  serviceName: graphkin-shards
  podManagementPolicy: Parallel
  # A partition above every ordinal holds the pods at their revision, until deploy/kubernetes/upgrade lowers it for one
  # set. OnDelete cannot be applied over a live RollingUpdate, and would let an eviction upgrade a pod.
  updateStrategy: {type: RollingUpdate, rollingUpdate: {partition: 4096}}
  selector:
    matchLabels: {app.kubernetes.io/component: shard}
  template:
    metadata:
      labels: {app.kubernetes.io/component: shard}
    spec:
      # Otherwise each Service would set variables such as GRAPHKIN_PORT, which the servers take for flags.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 90
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: keys, secret: {secretName: graphkin, items: [{key: api-keys, path: api-keys}]}}
        - {name: tls, secret: {secretName: graphkin-tls}}
        - {name: tmp, emptyDir: {}}
        - {name: kernels, emptyDir: {}}
      affinity:
        # No node holds pods of two sets, so replicas are apart whatever the shard counts. These are expressions because
        # Kustomize would add the set's own label to matchLabels. Each set puts its name in place of `own`.
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchExpressions:
                  - {key: graphkin/set, operator: NotIn, values: [own]}
                  - {key: graphkin/set, operator: Exists}
        # A set that spread over every node would leave the other none.
        podAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector: {matchLabels: {app.kubernetes.io/component: shard}}
      initContainers:
        # numba reads compiled code only from a folder that it can write, and the image's is read-only here.
        - name: kernels
          image: graphkin
          command: [cp, -R, /opt/graphkin/kernels/., /copy]
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          resources: {requests: {cpu: 100m, memory: 64Mi}, limits: {memory: 256Mi}}
          volumeMounts: [{name: kernels, mountPath: /copy}]
      containers:
        - name: shard
          image: graphkin
          command: [graphkin-shard]
          env:
            - name: GRAPHKIN_STORE
              valueFrom: {secretKeyRef: {name: graphkin, key: store}}
            - {name: GRAPHKIN_HOST, value: 0.0.0.0}
            - {name: GRAPHKIN_PORT, value: "7461"}
            - {name: GRAPHKIN_HEALTH_PORT, value: "7470"}
            - {name: GRAPHKIN_METRICS_PORT, value: "9464"}
            - {name: GRAPHKIN_API_KEYS, value: /etc/graphkin/keys/api-keys}
            - {name: GRAPHKIN_TLS_CERT, value: /etc/graphkin/tls/tls.crt}
            - {name: GRAPHKIN_TLS_KEY, value: /etc/graphkin/tls/tls.key}
            - {name: GRAPHKIN_CLIENT_CA, value: /etc/graphkin/tls/ca.crt}
            - name: GRAPHKIN_SHARD
              valueFrom: {fieldRef: {fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']"}}
            - {name: GRAPHKIN_SHARD_COUNT, value: "2"}
            - {name: GRAPHKIN_THREADS, value: "2"}
            - {name: GRAPHKIN_REDIS, value: "redis://graphkin-redis:6379"}
            - {name: GRAPHKIN_INDEX_FOLDER, value: /var/lib/graphkin/index}
          ports:
            - {name: grpc, containerPort: 7461}
            - {name: health, containerPort: 7470}
            - {name: metrics, containerPort: 9464}
          readinessProbe: {grpc: {port: 7470}, periodSeconds: 2, timeoutSeconds: 2}
          livenessProbe: {grpc: {port: 7470}, periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          # The port opens only when the shard has caught up.
          startupProbe: {grpc: {port: 7470}, periodSeconds: 5, failureThreshold: 720}
          # An eviction may follow as soon as the replica is Ready. Serve on until DNS, which caches for 30 s, names it.
          lifecycle: {preStop: {exec: {command: [sleep, "40"]}}}
          resources: {requests: {cpu: "2", memory: 2Gi}, limits: {memory: 4Gi}}
          volumeMounts:
            - {name: keys, mountPath: /etc/graphkin/keys, readOnly: true}
            - {name: tls, mountPath: /etc/graphkin/tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            - {name: kernels, mountPath: /opt/graphkin/kernels}
            - {name: state, mountPath: /var/lib/graphkin}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 10Gi}}}
