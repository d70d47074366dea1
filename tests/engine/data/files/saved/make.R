# Writes the files of R in this folder, from the rows of samples.py: Rscript make.R
quotes <- data.frame(
  date = rep(as.Date(c("2002-01-02", "2002-01-15")), each = 4), expiry = as.Date("2002-02-20"),
  strike = c(4100, 4100, 5300, 5300), type = factor(c("C", "P")),
  bid = c(1212.5, 0.35, 88.125, 131, 1225.5, 0.35, 88.125, 131), volume = c(1500L, 7L, 12000L, 0L)
)
quotes$ask <- quotes$bid + 2.25
quotes$close <- c(1213, rep(NA, 7))
saveRDS(quotes, "plain.rds", compress = FALSE)
saveRDS(quotes, "ascii.rds", ascii = TRUE)
saveRDS(list(calls = quotes[c(1, 3, 5, 7), -4], puts = quotes[c(2, 4, 6, 8), -4]), "sides.rds")

timed <- quotes
timed$date <- as.POSIXct(format(quotes$date), tz = "Asia/Taipei")
timed$expiry <- strptime(format(quotes$expiry), "%Y-%m-%d", tz = "UTC")
timed$open_interest <- c(NA, 1:7)
timed$nested <- as.list(1:8)
saveRDS(timed, "timed.rds")

gbk <- function(text) sapply(iconv(text, "UTF-8", "GBK", toRaw = TRUE), rawToChar)
chinese <- quotes
chinese$type <- gbk(c("\u770b\u6da8", "\u770b\u8dcc"))
names(chinese)[1:3] <- gbk(c("\u4ea4\u6613\u65e5\u671f", "\u5230\u671f\u65e5\u671f", "\u6267\u884c\u4ef7"))
saveRDS(chinese, "gbk.rds")

days <- structure(as.numeric(as.POSIXct(unique(quotes$date))), tzone = "UTC", tclass = "Date")
index <- matrix(c(5600, 5590), dimnames = list(NULL, "Close"))
index <- structure(index, index = days, class = c("xts", "zoo"))
fit <- lm(bid ~ strike, quotes)
bytes <- as.raw(1:3)
join <- paste
save(quotes, index, fit, bytes, join, file = "workspace.RData", compress = "xz")
saveRDS(fit, "model.rds")
