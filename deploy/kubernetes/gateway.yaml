apiVersion: v1
kind: Service
metadata: {name: gateway}
spec:
  selector: {app: gateway}
  ports: [{name: http, port: 8000}]
---
# A name for each gateway's own address, so that Prometheus reads each one's counters apart.
apiVersion: v1
kind: Service
metadata: {name: gateway-pods}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: gateway}
  ports: [{name: http, port: 8000}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: gateway}
spec:
  replicas: 2
  selector: {matchLabels: {app: gateway}}
  template:
    metadata: {labels: {app: gateway}}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      nodeSelector: {kubernetes.io/arch: amd64}
      terminationGracePeriodSeconds: 35
      containers:
        - name: gateway
          image: stillfly
          command: [stillfly, serve, gateway, --host, 0.0.0.0, --port, "8000"]
          envFrom: [{configMapRef: {name: gateway}}]
          resources:
            requests: {cpu: 500m, memory: 512Mi}
          startupProbe:
            httpGet: {path: /healthz, port: 8000}
            periodSeconds: 2
            failureThreshold: 60
          # A gateway whose store is full must stay in the Service, to say so and to prune.
          readinessProbe:
            httpGet: {path: "/healthz?readable=true", port: 8000}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: 8000}
            periodSeconds: 30
            timeoutSeconds: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /secrets/gateway}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: secrets, secret: {secretName: gateway}}
        - {name: scratch, emptyDir: {}}
