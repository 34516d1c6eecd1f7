# 4,000 devices in four pods, each with a shard. See docs/containers.md.

apiVersion: v1
kind: Service
metadata:
  name: gnmid
spec:
  # No pod can answer for another's devices, so each gets a name and nothing is balanced.
  clusterIP: None
  selector:
    app.kubernetes.io/name: gnmid
  ports:
    - name: gnmi
      port: 9339
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: gnmid
spec:
  serviceName: gnmid
  # Keep this equal to the number after the slash in GNMID_SHARD.
  replicas: 4
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: gnmid
  template:
    metadata:
      labels:
        app.kubernetes.io/name: gnmid
    spec:
      automountServiceAccountToken: false
      # The Service's variables would be named GNMID_* too.
      enableServiceLinks: false
      containers:
        - name: gnmid
          image: gnmid
          imagePullPolicy: IfNotPresent
          env:
            - name: POD_INDEX
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
            - name: GNMID_SHARD
              value: $(POD_INDEX)/4
            - name: GNMID_DEVICES
              value: "4000"
            - name: GNMID_NO_AUTH
              value: "true"
          ports:
            - name: gnmi
              containerPort: 9339
          # The kubelet's own gRPC probe speaks plaintext.
          readinessProbe:
            exec:
              command: [gnmid, health]
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 500m
              memory: 512Mi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
            readOnlyRootFilesystem: true
            runAsNonRoot: true
            seccompProfile:
              type: RuntimeDefault
