# A standing Dask cluster, and a CronJob that brings the store up to date every hour.
#
# Before `kubectl apply --filename cluster/kubernetes.yaml`:
# - push the image of cluster/Dockerfile, and put its name in each `image:`;
# - make two ReadWriteMany claims, glyphflow-media and glyphflow-data, for user 1000;
# - make the certificates without which the scheduler talks to nobody:
#     cluster/certificates.sh tls
#     kubectl create secret generic glyphflow-tls --from-file tls
apiVersion: v1
kind: ConfigMap
metadata:
  name: glyphflow-dask
data:
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME: tls
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /tls/ca.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /tls/member.pem
  DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /tls/member.pem
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /tls/member.pem
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: glyphflow-settings
data:
  config.toml: |
    [run]
    scheduler = "tls://glyphflow-scheduler:8786"
    connect_seconds = 120
    settle_seconds = 60
    # A pod may see the volume as a disk of its own, yet not see the other pods' locks.
    leases = false
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: glyphflow-scheduler
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: glyphflow, role: scheduler }
  template:
    metadata:
      labels: { app: glyphflow, role: scheduler }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 1000 }
      containers:
        - name: scheduler
          image: glyphflow:0.3.0
          command: [dask, scheduler, --protocol, tls, --port, "8786", --no-dashboard]
          envFrom: [configMapRef: { name: glyphflow-dask }]
          ports: [{ name: dask, containerPort: 8786 }]
          readinessProbe:
            httpGet: { path: /health, port: 8787 }
          resources:
            requests: { cpu: "1", memory: 1Gi }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
      volumes:
        - { name: tls, secret: { secretName: glyphflow-tls } }
---
apiVersion: v1
kind: Service
metadata:
  name: glyphflow-scheduler
spec:
  selector: { app: glyphflow, role: scheduler }
  ports: [{ name: dask, port: 8786 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: glyphflow-worker
spec:
  replicas: 8
  selector:
    matchLabels: { app: glyphflow, role: worker }
  template:
    metadata:
      labels: { app: glyphflow, role: worker }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 1000 }
      containers:
        - name: worker
          image: glyphflow:0.3.0
          command:
            [dask, worker, "tls://glyphflow-scheduler:8786", --nthreads, "1", --no-dashboard]
          envFrom: [configMapRef: { name: glyphflow-dask }]
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 3Gi }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: media, mountPath: /media, readOnly: true }
            - { name: data, mountPath: /data }
      volumes:
        - { name: tls, secret: { secretName: glyphflow-tls } }
        - { name: media, persistentVolumeClaim: { claimName: glyphflow-media, readOnly: true } }
        - { name: data, persistentVolumeClaim: { claimName: glyphflow-data } }
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: glyphflow-index
spec:
  schedule: "0 * * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3 # each try resumes the last
      template:
        metadata:
          labels: { app: glyphflow, role: index }
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          securityContext: { runAsNonRoot: true, runAsUser: 1000 }
          containers:
            - name: index
              image: glyphflow:0.3.0
              # Status 3 means indexed, but for some unreadable files: trying again would not help.
              command:
                - sh
                - -c
                - >-
                  glyphflow index /media --store /data/store --prune --json
                  --config /settings/config.toml || [ $? -eq 3 ]
              envFrom: [configMapRef: { name: glyphflow-dask }]
              resources:
                requests: { cpu: 500m, memory: 1Gi }
              volumeMounts:
                - { name: tls, mountPath: /tls, readOnly: true }
                - { name: settings, mountPath: /settings, readOnly: true }
                - { name: media, mountPath: /media, readOnly: true }
                - { name: data, mountPath: /data }
          volumes:
            - { name: tls, secret: { secretName: glyphflow-tls } }
            - { name: settings, configMap: { name: glyphflow-settings } }
            - { name: media, persistentVolumeClaim: { claimName: glyphflow-media, readOnly: true } }
            - { name: data, persistentVolumeClaim: { claimName: glyphflow-data } }
---
# TLS does not guard Dask's HTTP status pages, so no other pod may reach these at all.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: glyphflow
spec:
  podSelector:
    matchLabels: { app: glyphflow }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app: glyphflow }
