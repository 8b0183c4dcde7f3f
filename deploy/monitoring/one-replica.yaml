# Load this beside alerts.yaml where each slot has one replica on purpose. For three or more, change the number.
groups:
  - name: graphkin-replicas
    rules:
      - {record: "graphkin:replicas_wanted", expr: vector(1)}
