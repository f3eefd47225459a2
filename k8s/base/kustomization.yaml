apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
labels:
  - pairs:
      app.kubernetes.io/name: sluice
    includeSelectors: true
resources:
  - api.yaml
  - worker.yaml
  - dashboard.yaml
  - migrate.yaml
  - ingress.yaml
  - network-policy.yaml
configMapGenerator:
  - name: sluice
    literals:
      - HOST=0.0.0.0
      - PORT=8000
      - DATA_DIR=/tmp/sluice
      # Pods share no disk, so the file backend does not fit. An overlay names Loki or Elasticsearch.
      - GRAPH_LOG_STORE_BACKEND=disabled
