# A transfer script: production gets a copy of everything but debugging aids, which stay where they are.
isDebugAid: (( values.element.labels["acme.org/debug"].value || false ))
process: (( mode == "componentversion" -or mode == "update" -or ( mode == "resource" -and !isDebugAid ) ))
