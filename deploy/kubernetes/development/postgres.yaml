apiVersion: apps/v1
kind: StatefulSet
metadata: {name: graphkin-postgres}
spec:
  serviceName: graphkin-postgres
  selector:
    matchLabels: {app.kubernetes.io/component: postgres}
  template:
    metadata:
      labels: {app.kubernetes.io/component: postgres}
    spec:
      containers:
        - name: postgres
          image: postgres:16
          env:
            - {name: POSTGRES_USER, value: graphkin}
            - name: POSTGRES_PASSWORD
              valueFrom: {secretKeyRef: {name: graphkin, key: password}}
            - {name: PGDATA, value: /var/lib/postgresql/data/graphkin}
          readinessProbe: {exec: {command: [pg_isready, -h, 127.0.0.1, -U, graphkin]}}
          resources: {requests: {cpu: 100m, memory: 256Mi}}
          volumeMounts: [{name: data, mountPath: /var/lib/postgresql/data}]
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 2Gi}}}
---
apiVersion: v1
kind: Service
metadata: {name: graphkin-postgres}
spec:
  selector: {app.kubernetes.io/component: postgres}
  ports: [{name: postgres, port: 5432}]
