-- For wrk. Arguments: a file of request bodies, one a line, which are sent in turn; a file that holds the bearer
-- token, if any; and, to stop after so many replies and keep them, their number and a file for them.

local requests, sent, wanted, replies = {}, 0, nil, nil

function init(args)
  local token = io.open(args[2]):read("*l")
  local headers = token and { Authorization = "Bearer " .. token } or {}
  for body in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format("POST", nil, headers, body)
  end
  if args[3] then
    wanted, replies = tonumber(args[3]), io.open(args[4], "w")
  else
    -- Reading replies slows wrk down.
    response = nil
  end
end

function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end

function response(status, _, body)
  replies:write(body, "\n")
  wanted = wanted - 1
  if status >= 300 or wanted == 0 then
    replies:close()
    os.exit(status >= 300 and 1 or 0)
  end
end
