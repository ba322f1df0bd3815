# A master and its workers. First make their token, and put your registry's name in `image`:
#   kubectl create secret generic pointframe --from-literal=token="$(openssl rand -hex 24)"
apiVersion: v1
kind: Service
metadata:
  name: pointframe
spec:
  selector: { app: pointframe-master }
  ports: [{ port: 7077 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pointframe-master
spec:
  replicas: 1
  # Two masters would each have some of the workers.
  strategy: { type: Recreate }
  selector: { matchLabels: { app: pointframe-master } }
  template:
    metadata: { labels: { app: pointframe-master } }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: master
          image: pointframe
          args: [master, --host=0.0.0.0, --port=7077, --advertise=pointframe]
          env:
            - { name: POINTFRAME_TOKEN, valueFrom: { secretKeyRef: { name: pointframe, key: token } } }
          readinessProbe: { tcpSocket: { port: 7077 } }
          resources: { requests: { cpu: 1, memory: 1Gi } }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pointframe-worker
spec:
  replicas: 4
  selector: { matchLabels: { app: pointframe-worker } }
  template:
    metadata: { labels: { app: pointframe-worker } }
    spec:
      automountServiceAccountToken: false
      # A worker finishes its tasks before it stops.
      terminationGracePeriodSeconds: 120
      containers:
        - name: worker
          image: pointframe
          args: [worker, '--master=ws://pointframe:7077', --host=$(POD_IP), --threads=4, --memory=6GB]
          env:
            - { name: POINTFRAME_TOKEN, valueFrom: { secretKeyRef: { name: pointframe, key: token } } }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
          resources: { requests: { cpu: 4, memory: 8Gi }, limits: { memory: 8Gi } }
          volumeMounts: [{ name: scratch, mountPath: /tmp }]
      volumes: [{ name: scratch, emptyDir: {} }]
