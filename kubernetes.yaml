# Three gateways, and a load generator for each. docs/docker.md has the commands.
# To scale, change `replicas`, `completions` and `parallelism` together.
apiVersion: v1
kind: ConfigMap
metadata:
  name: tickgate
data:
  venue.toml: |
    securities = [
        { symbol = "ZVZZT", group = "C" },
        { symbol = "ZCZZT", group = "G3" },
    ]

    [feed]
    source = "synthetic"
---
# Headless, so each gateway has its own name: tickgate-0.tickgate, and so on. A session's sequence numbers
# and orders live in one gateway, so connections must never be balanced between them.
apiVersion: v1
kind: Service
metadata:
  name: tickgate
spec:
  clusterIP: None
  selector:
    app: tickgate
  ports:
    - { name: fix, port: 9878 }
    - { name: http, port: 9880 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tickgate
spec:
  serviceName: tickgate
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app: tickgate
  template:
    metadata:
      labels:
        app: tickgate
    spec:
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001 # The image's user, who must write the volume.
      containers:
        - name: gateway
          image: tickgate
          imagePullPolicy: IfNotPresent
          args: [serve, --config, /etc/tickgate/venue.toml, --data, /data/state]
          env:
            - name: TICKGATE_TOKEN
              valueFrom:
                secretKeyRef: { name: tickgate, key: token }
          ports:
            - { name: fix, containerPort: 9878 }
            - { name: http, containerPort: 9880 }
          resources:
            requests: { cpu: "1", memory: 1Gi }
          startupProbe: # It listens only once it has recovered its data.
            httpGet: { path: /health, port: http }
            periodSeconds: 2
            failureThreshold: 300
          readinessProbe:
            httpGet: { path: /health, port: http }
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /health, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          volumeMounts:
            - { name: config, mountPath: /etc/tickgate, readOnly: true }
            - { name: data, mountPath: /data }
      volumes:
        - name: config
          configMap: { name: tickgate }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: tickgate-load
spec:
  completionMode: Indexed
  completions: 3
  parallelism: 3
  backoffLimitPerIndex: 0 # A second try would be merged as one more run.
  template:
    metadata:
      labels:
        app: tickgate-load
    spec:
      restartPolicy: Never
      securityContext:
        runAsNonRoot: true
      containers:
        - name: load
          image: tickgate
          imagePullPolicy: IfNotPresent
          args:
            - load
            - --control=http://tickgate-$(INDEX).tickgate:9880
            - --wait=600
            - --rate=10000
            - --duration=60
            - --json=-
          env:
            - name: INDEX
              valueFrom:
                fieldRef:
                  fieldPath: metadata.annotations['batch.kubernetes.io/job-completion-index']
            - name: TICKGATE_TOKEN
              valueFrom:
                secretKeyRef: { name: tickgate, key: token }
          resources:
            requests: { cpu: "1", memory: 256Mi }
